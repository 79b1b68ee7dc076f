"""The controller of a turbine with a rotor, in NumPy."""
