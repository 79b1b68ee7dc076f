"""OpenFAST and FAST.Farm as hosts: a whole case is written from the spec, run and judged."""
