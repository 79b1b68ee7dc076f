"""Turbines, cables and wind, as the controllers know them."""
