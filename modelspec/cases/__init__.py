"""From a spec file to a case, with all that it names read and checked."""
