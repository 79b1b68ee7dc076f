"""Blocks to C: where signals live, and how expressions are printed."""
