"""The native solver for long horizons, which keeps the stages."""
