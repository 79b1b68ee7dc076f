"""Sources to a library, for each target."""
