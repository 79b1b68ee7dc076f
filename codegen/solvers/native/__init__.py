"""Our own solver: self-contained C for every target."""
