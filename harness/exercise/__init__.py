"""Short runs that take a library where a scenario may not: limits, faults and bad hosts."""
