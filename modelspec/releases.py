"""What lets the files and programs of one release work with the next."""

# Of DISCON.IN and checkpoints. It rises in each release that adds a parameter.
STORED_FORMAT = 3

# A member of wg_parameters that only wg_default_parameters sets. Without it, the caller may know
# only the members of format 1, and the rest may hold anything.
STAMP, STAMP_VALUE = "defaults_stamp", 7718253.0
