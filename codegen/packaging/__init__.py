"""What a host needs beside the library: its settings, a bridge, FMUs or an OpenFAST case."""
