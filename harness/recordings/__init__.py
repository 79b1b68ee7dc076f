"""Reading what a library or a host has logged."""
