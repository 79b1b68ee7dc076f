"""What runs for each turbine on every call: plain Python on one turbine, which Numba compiles."""
