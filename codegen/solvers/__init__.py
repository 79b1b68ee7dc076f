"""The back ends of an MPC."""
