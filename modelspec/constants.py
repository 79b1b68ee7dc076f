"""The built-in laws' fixed numbers. Their blocks and their reference share these, and no code."""

# Yaw
YAW_APPROACH_TIME = 1.0  # s
YAW_ARRIVED = 0.1  # of the dead band
GUST_TIME, SCATTER_TIME = 5.0, 120.0  # s; a vane's faster swings are gusts; their size is a mean
CALM_VANE = 0.035  # rad RMS of those swings, at least
FIRST_CALM = 30.0  # s of a calm vane that the mean starts with
WILDEST = 2.5  # of their RMS; one swing counts for no more, since it may be a sudden turn
DOUBT = 5.0  # times the RMS beyond a calm vane's: a change that may be no turn
TURNING = 0.25  # rad by which the filtered direction lags the vane, when its swings are no gusts
FACING = 0.3  # rad from the wind, where an unwound turbine may start again

# Estimates
WINDS = (1.0, 45.0)  # m/s
IDLING_PITCH, IDLING_SPEED = 0.9, 0.5  # rad, further than any wind needs; of the cut-in speed
MODEL_SLACK = 0.2  # of rated speed, by which the estimator's rotor may stray from the real one
ON_FLOOR = 1.02  # an estimate this near its floor may be far too high
SHAVING = 0.15  # rad; more than any thrust limit needs
SHAVED_WINDS = (1.25, 1.5)  # of rated, between which that fades out

# Supervisor
START_SPEED = 0.5  # of rated, where the speed reference starts
FEATHERED = 0.1  # rad from max_pitch
RAMP_SHARE = 0.8  # of the farm period, so that the next farm step sees the whole move
NO_DEMAND = 5e-4  # of rated power; clear of the 1e-3 that a dispatch may ask of an idle turbine

# Filters and dampers
FILTER_DAMPING, NOTCH_DAMPING = 0.7, 0.3  # of critical
SIDE_DAMPING, SHAFT_DAMPING = 0.15, 0.4  # of the filters at those modes
LEAST_3P = 0.5  # of rated speed; a lower notch would slow the loop of a starting rotor
OFFSET_TIME = 10.0  # of the nodding sensor's offset, over the frequency of the filter after it
LONGEST_TURN = 1.0  # rad of the shaft's mode in a step; a later answer would drive it
BLADE_LAG = 0.35  # rad of turning, by which the actuator and the blade answer late
TREND_TIME = 0.5  # s, over which the rise in speed is taken

# Torque
STEEP = (0.9, 0.99)  # of rated speed; full torque comes below it, so no law switches on the pitch
RAMP_START = 0.8  # of the cut-in speed
LEAST_SPEED = 0.01  # of rated, to divide by
HOLDING, HOLDING_TIME = 0.15, 10.0  # the lack of speed that takes all torque; s. Stiffer would ring
AT_LEAST_SPEED = 0.1  # of HOLDING; a rotor that starts this near it starts with torque taken away
MOST_BIAS = 0.25  # of the speed
AMPLE_WINDS = (1.0, 1.1)  # of rated; beyond these, blades on their floor have wind in hand too
NEARLY_FULL = 0.9  # of rated power; holding torque from nearer gives a farm's loop a steep gain
MEAN_TIME, LEAST_MEAN = 30.0, 0.97  # s, beyond a platform's mode; of rated speed
USUAL_SPEEDS = (0.9, 1.1)  # of rated; a start or a gust must not move the mean
HARMLESS, DERATED = 0.05, 0.1  # an overshoot, of rated speed; power held back, of rated
PASSING, PASSING_TIME = 0.3, 5.0  # of the greedy torque, taken off or added in the band; its lag, s
EDGE = 0.07  # of the speed at an edge of the band, over which that comes in
BAND_HYSTERESIS, BAND_TIME = 0.04, 3.0  # of the band's middle; s, of the low-pass on the wind
LAST_POWER = 0.99  # of rated; the rest takes a slowed rotor up to rated speed, where torque is flat

# Pitch
PITCHING = 0.005  # rad above the floor
FOLLOWING = 0.25  # rad by which blades may stand beyond the integral
RISE_PITCH = (0.1, 0.2)  # rad above fine pitch, where a floating turbine can take a faster loop
SLIGHT_OVERSPEED, GRAVE_OVERSPEED = 1.025, 1.1  # of rated; an eased loop heeds only the second
CATCHING_UP = 0.5  # of pitch_gain; in the integral, that overspeed would shake the tower
FORESIGHT, LEAST_TRIP = 2.0, 1.2  # s; of rated speed, since blades would hunt about a lower trip
PICKED_UP = 0.7  # of the speed reference
EASING, EASING_PITCH = 0.3, (0.1, 0.3)  # of the gains; rad above fine pitch, where that comes in

# The farm
AVERAGE_BINS = 10
REACHED, UNREACHABLE_AFTER = 0.95, 30.0  # of the reference; s
NOISE, QUIET_GAIN = 0.008, 0.2  # of rated power, several times a meter's; the gain within it
LEVELLING_STEPS = 4  # of Newton's method
STILL_GIVEN = 0.9  # of the headroom, over what a rotor gives now
LIGHT_LOAD = 0.2  # of rated power; below it, the thrust balancer's limit fades
TRIMMED_ERROR, MOST_TRIM = 0.01, 0.05  # of rated power; the trim is only for small, lasting errors
THRUST_ROOM, POWER_ROOM = 0.05, 1e-3  # of C'_T and of rated power, so that no bounds close
LEAST_POWER = 1e-4  # of rated, for a turbine that has no estimate yet
MOST_TREND = 0.05  # of the wind, in a farm step
FLOOR_SHARE = 0.7  # of what a turbine has or is due, so that its lower bound gives way
SUMMED_ERROR, MOST_SUM, LEAK = 0.02, 0.5, 0.9  # of the farm's rating; kept of the sum in a lull

# Frequency support and the battery
ABSURD_FREQUENCY = 0.1  # of nominal; every grid has parted long before
BASELINE_TIME = 5.0  # s, of the low-pass on available power: about a rotor's own lag
HANDING_TIME = 3.0  # s, of the low-pass on the turbines' shares of the response
SLOWEST, GUARD_SPAN = 0.8, 0.04  # of a rotor's usual speed, where its response is gone; fading
CHARGE_SPAN = 0.01  # of a battery's energy, over which its power fades at a limit
RECHARGE_TIME, MOST_RECHARGE = 600.0, 0.25  # s; of its power
BUSY = 0.5  # of the capacity; a battery does not start to recharge against a larger response
