"""A rotor's filters, and its estimates of wind, thrust and available power."""

import casadi as ca
import numpy as np

from modelspec.arrays import Array
from modelspec.controllers.rotor.design import Design
from modelspec.modelling.block import Block, clip
from modelspec.modelling.graph import Expr
from modelspec.physics.surface import CELLS, PITCH_RANGE, TSR_RANGE, Surface
from modelspec.physics.turbine import Turbine
from modelspec.tuning.gains import filter_time

MIN_WIND, MAX_WIND = 1.0, 45.0  # m/s
IDLING_PITCH = 0.9  # rad; further than any wind needs
ON_FLOOR = 1.02
FLOOR_TIME = 3.0  # rad of rated turning
SHAVING = 0.15  # rad; more than any thrust limit needs
SHAVED_WINDS = (1.25, 1.5)  # of rated, between which that fades out
_DAMPING = 0.8


def coefficient(block: Block, name: str, surface: Surface, tsr: Expr, pitch: Expr) -> Expr:
    row, along_tsr = _cubic_weights(tsr, TSR_RANGE)
    column, along_pitch = _cubic_weights(pitch, PITCH_RANGE)
    corner = row * (CELLS + 3) + column
    rows = [block.lookup(name, surface.coefficients, corner + k * (CELLS + 3), 4) for k in range(4)]
    return ca.dot(along_tsr, ca.vertcat(*(ca.dot(along_pitch, each) for each in rows))) / 36


def _cubic_weights(value: Expr, span: tuple[float, float]) -> tuple[Expr, Expr]:
    """The cell, and six times the weights of its four B-splines."""
    place = clip((value - span[0]) * (CELLS / (span[1] - span[0])), 0, CELLS)
    cell = ca.fmin(ca.floor(place), CELLS - 1)
    t, s = place - cell, 1 - (place - cell)
    return cell, ca.vertcat(s**3, 4 + t**2 * (3 * t - 6), 4 + s**2 * (3 * s - 6), t**3)


def filters(block: Block, design: Design) -> None:
    default = filter_time(design.turbine)
    lag = block.parameter("filter_time", default, "s", "Low-pass on speed, torque and pitch", 0, 30)
    # The same lag on all three keeps a step in torque from looking like a gust.
    for name, unit in (("generator_speed", "rad/s"), ("generator_torque", "N m"), ("pitch", "rad")):
        before = block.previous(f"smooth_{name}", block.input(name), unit)
        after = before + block.period / (lag + block.period) * (block.input(name) - before)
        block.output(f"smooth_{name}", after, unit)


def wind_estimator(block: Block, design: Design) -> None:
    """Immersion and invariance (Ortega et al., 2013), with an integral term (Liu et al., 2022)."""
    turbine = design.turbine
    speed = block.input("smooth_generator_speed") / turbine.gear_ratio
    pitch, anemometer = block.input("smooth_pitch"), block.input("hub_wind")
    gain, integral_gain = _estimator_gains(turbine)
    proportional = block.parameter("wind_gain", gain, "m/rad", "Wind per error in rotor speed")
    integral = block.parameter("wind_integral_gain", integral_gain, "m/(rad s)", "Its integral")

    online = ca.logic_and(pitch < IDLING_PITCH, speed > 0.5 * turbine.cut_in_rotor_speed)
    online = ca.logic_and(online, ca.logic_not(block.input("safety_stop")))
    # In deep stall more wind gives no more torque, so there the anemometer stands in.
    ceiling = clip(speed * turbine.radius / TSR_RANGE[0], MIN_WIND, MAX_WIND)
    # So it does beyond the table's other end, for a fast rotor in a very light wind.
    floor = clip(speed * turbine.radius / TSR_RANGE[1], MIN_WIND, ceiling)
    measured = clip(anemometer, MIN_WIND, MAX_WIND)
    predicted, settled = block.state("speed", speed), block.state("wind", measured)
    error = speed - predicted
    wind = clip(settled + proportional * error, floor, ceiling)

    tsr = clip(speed * turbine.radius / wind, *TSR_RANGE)
    force = turbine.half_rho_area * wind**2
    torque = force * turbine.radius * coefficient(block, "cp", turbine.cp, tsr, pitch) / tsr
    load = turbine.gear_ratio * block.input("smooth_generator_torque")
    predicted += block.period * (torque - load) / turbine.inertia
    settled = clip(settled + block.period * integral * error, floor, ceiling)
    slack = 0.2 * turbine.rated_rotor_speed
    block.update("speed", ca.if_else(online, clip(predicted, speed - slack, speed + slack), speed))
    block.update("wind", ca.if_else(online, settled, measured))

    wind = ca.if_else(wind < ON_FLOOR * floor, ca.fmin(wind, measured), wind)
    wind = ca.if_else(ca.logic_and(online, measured <= ceiling), wind, measured)
    light = turbine.light_wind
    rows = np.column_stack([light.extra_pitch, light.share])
    extra_pitch, share = ca.vertsplit(by_wind(block, "light_wind", light.wind, rows, wind))
    shaved = by_wind(block, "near_rated", *turbine.near_rated, wind)
    available = ca.fmin(share * turbine.power_per_wind_cubed * wind**3, shaved)
    thrust = turbine.half_rho_area * wind**2 * coefficient(block, "ct", turbine.ct, tsr, pitch)
    block.output(
        "least_pitch", _least_pitch(block, turbine, wind, extra_pitch, online * thrust), "rad"
    )
    block.output("wind_estimate", wind, "m/s")
    block.output("thrust_estimate", online * thrust, "N")
    block.output("available_power", online * available, "W")


def _least_pitch(block: Block, turbine: Turbine, wind: Expr, for_power: Expr, thrust: Expr) -> Expr:
    """Above fine pitch: what gives most power in light wind, or keeps thrust within its limit."""
    about = "Pitch keeps the thrust below it; 0 for no limit"
    limit = block.parameter("thrust_limit", turbine.thrust_limit, "N", about, since=2)
    default, about = FLOOR_TIME / turbine.rated_rotor_speed, "Low-pass on the least pitch"
    lag = block.parameter("least_pitch_time", default, "s", about, 0, 600, since=2)
    pitched = block.input("smooth_pitch") - block.parameter("min_pitch")
    for_thrust = pitched + (thrust - limit) / turbine.thrust_per_pitch
    # In strong wind the pitch loop has a floor of its own, and this one would only cost torque.
    strong = (wind / turbine.rated_wind - SHAVED_WINDS[0]) / (SHAVED_WINDS[1] - SHAVED_WINDS[0])
    for_thrust = clip(for_thrust, -SHAVING, SHAVING * clip(1 - strong, 0, 1))
    for_thrust *= (limit > 0) * (thrust > 0)
    return ca.fmax(
        block.low_pass("for_power", for_power, lag), block.low_pass("for_thrust", for_thrust, lag)
    )


def by_wind(block: Block, name: str, winds: Array, rows: Array, wind: Expr) -> Expr:
    """Linear between the rows, which are for evenly spaced winds, and held beyond them."""
    last, width = len(winds) - 1, rows.size // len(winds)
    place = clip((wind - winds[0]) / (winds[1] - winds[0]), 0, last)
    below = ca.fmin(ca.floor(place), last - 1)
    pair = block.lookup(name, rows, width * below, 2 * width)
    return pair[:width] + (place - below) * (pair[width:] - pair[:width])


def _estimator_gains(turbine: Turbine) -> tuple[float, float]:
    """Places the error's poles, at 70 % of rated wind."""
    wind = 0.7 * turbine.rated_wind
    speed = turbine.best_tsr * wind / turbine.radius
    torques = turbine.aerodynamic_torque(wind + np.array([-0.5, 0.5]), speed, turbine.fine_pitch)
    acceleration_per_wind = float(torques[1] - torques[0]) / turbine.inertia
    bandwidth = 0.75 * turbine.pitch_bandwidth
    return 2 * _DAMPING * bandwidth / acceleration_per_wind, bandwidth**2 / acceleration_per_wind
