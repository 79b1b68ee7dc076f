"""A run in OpenFAST or FAST.Farm, and its verdict."""
