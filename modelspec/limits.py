"""The largest inputs that wakegen accepts. Each is well above real use."""

MAX_TURBINES = 2000
MAX_HORIZON = 60
MAX_DURATION = 7 * 86400.0  # s
MAX_FILE_BYTES = 64 * 2**20
MAX_SERIES_POINTS = 200_000  # all time series of one library together
MAX_LOGGED_SAMPLES = 50_000_000  # turbines times logged instants
CABLE_TURNS = 2.0  # of a nacelle, each way
