"""A rehearsal of a grid operator's tests of a frequency service."""
