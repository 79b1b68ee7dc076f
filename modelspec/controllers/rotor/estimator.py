"""A rotor's filters, and its estimates of wind, thrust and available power."""

import casadi as ca
import numpy as np

from modelspec import constants as c
from modelspec.controllers.rotor.law import Law
from modelspec.modelling.elements import clip, fade
from modelspec.modelling.graph import Expr
from modelspec.physics.surface import CELLS, PITCH_RANGE, TSR_RANGE


def filters(law: Law) -> None:
    block = law.block
    block.section("The same lag on all three keeps a step in torque from looking like a gust")
    for name, unit in (("generator_speed", "rad/s"), ("generator_torque", "N m"), ("pitch", "rad")):
        before = block.previous(f"smooth_{name}", block.input(name), unit)
        share = block.label("share", block.period / (law.p.filter_time + block.period))
        block.output(f"smooth_{name}", before + share * (block.input(name) - before))


def wind_estimator(law: Law) -> None:
    """Immersion and invariance (Ortega et al., 2013), with an integral term (Liu et al., 2022)."""
    block, s, p, turbine, _ = law
    named, pitch = block.named, s.smooth_pitch
    block.section("A PI law corrects the wind, within the rotor table's tip-speed ratios")
    speed = named("rotor_speed", s.smooth_generator_speed / turbine.gear_ratio, "rad/s")
    online = ca.logic_and(
        pitch < c.IDLING_PITCH, speed > c.IDLING_SPEED * turbine.cut_in_rotor_speed
    )
    online = named("is_online", ca.logic_and(online, ca.logic_not(s.safety_stop)))
    ceiling = named("highest", clip(speed * turbine.radius / TSR_RANGE[0], *c.WINDS), "m/s")
    floor = named("lowest", clip(speed * turbine.radius / TSR_RANGE[1], c.WINDS[0], ceiling), "m/s")
    measured = named("anemometer", clip(s.hub_wind, *c.WINDS), "m/s")
    predicted, settled = block.state("speed", speed), block.state("wind", measured)
    error = named("error", speed - predicted, "rad/s")
    wind = named("rotor_wind", clip(settled + p.wind_gain * error, floor, ceiling), "m/s")
    settled = block.label(
        "settled", clip(settled + block.period * p.wind_integral_gain * error, floor, ceiling)
    )
    block.update("wind", ca.if_else(online, settled, measured), "m/s")

    block.section("The rotor's speed that this wind would give")
    tsr = named("tsr", clip(speed * turbine.radius / wind, *TSR_RANGE))
    cp, ct = _coefficients(law, tsr, pitch)
    torque = named("torque", turbine.half_rho_area * wind**2 * turbine.radius * cp / tsr, "N m")
    predicted += (
        block.period * (torque - turbine.gear_ratio * s.smooth_generator_torque) / turbine.inertia
    )
    slack = c.MODEL_SLACK * turbine.rated_rotor_speed
    predicted = clip(block.label("predicted", predicted), speed - slack, speed + slack)
    block.update("speed", ca.if_else(online, predicted, speed), "rad/s")

    block.section("The anemometer stands in for an idle rotor, and beyond the table")
    wind = block.label(
        "on_table", ca.if_else(wind < c.ON_FLOOR * floor, ca.fmin(wind, measured), wind)
    )
    wind = block.output(
        "wind_estimate",
        ca.if_else(ca.logic_and(online, measured <= ceiling), wind, measured),
        "m/s",
    )
    thrust = block.output("thrust_estimate", online * (turbine.half_rho_area * wind**2 * ct), "N")
    light = turbine.light_wind
    rows = np.column_stack([light.extra_pitch, light.share])
    for_power, share = ca.vertsplit(block.table("light_wind", light.wind, rows, wind))
    shaved = block.table("near_rated", *turbine.near_rated, wind)
    block.output(
        "available_power",
        online * ca.fmin(share * turbine.power_per_wind_cubed * wind**3, shaved),
        "W",
    )

    block.section("The least pitch gives most power in light wind, and keeps thrust in its limit")
    shaving = named(
        "shaving", pitch - p.min_pitch + (thrust - p.thrust_limit) / turbine.thrust_per_pitch, "rad"
    )
    # In strong wind the pitch loop has a floor of its own, and this one would only cost torque.
    most = named(
        "most_shaving", c.SHAVING * (1 - fade(wind / turbine.rated_wind, *c.SHAVED_WINDS)), "rad"
    )
    shaving = block.label(
        "shaved", clip(shaving, -c.SHAVING, most) * ca.logic_and(p.thrust_limit > 0, thrust > 0)
    )
    for_power = block.low_pass("for_power", for_power, p.least_pitch_time)
    block.output(
        "least_pitch",
        ca.fmax(for_power, block.low_pass("for_thrust", shaving, p.least_pitch_time)),
        "rad",
    )


def _coefficients(law: Law, tsr: Expr, pitch: Expr) -> list[Expr]:
    """Cp and Ct, from the sixteen bicubic B-splines about a point."""
    block, cells, weights = law.block, [], []
    for name, value, (low, high) in (("tsr", tsr, TSR_RANGE), ("pitch", pitch, PITCH_RANGE)):
        place = block.label(f"{name}_place", clip((value - low) * (CELLS / (high - low)), 0, CELLS))
        cells.append(block.label(f"{name}_cell", ca.fmin(ca.floor(place), CELLS - 1)))
        t = block.label(f"{name}_into", place - cells[-1])
        u = block.label(f"{name}_left", 1 - t)
        sixfold = ca.vertcat(u**3, 4 + t**2 * (3 * t - 6), 4 + u**2 * (3 * u - 6), t**3)
        weights.append(block.label(f"{name}_weight", sixfold))
    width, found = CELLS + 3, []
    corner = block.label("corner", cells[0] * width + cells[1])
    for name, surface in (("cp", law.turbine.cp), ("ct", law.turbine.ct)):
        square = block.lookup(name, surface.coefficients, corner, 3 * width + 4)
        rows = ca.vcat([ca.dot(weights[1], square[k * width :][:4]) for k in range(4)])
        found.append(block.named(name, ca.dot(weights[0], block.label(f"{name}_row", rows)) / 36))
    return found
