"""The closed loop, and what it needs of a controller."""
