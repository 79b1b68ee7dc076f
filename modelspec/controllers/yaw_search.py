"""Each turbine tries a fan of yaw angles on the wake model, and the MPC starts from the best.

A wake that hits the next rotor squarely has no slope in yaw, so a solver alone would stay there.
Powers are in units of what an unwaked turbine gives.
"""

from dataclasses import replace

import casadi as ca
import numpy as np

from modelspec.cases.case import Case
from modelspec.controllers.flow_estimator import greedy_curves
from modelspec.controllers.wake_model import Air, Shed, Wakes, heading_of, share_left
from modelspec.modelling.block import Block, clip, wrap
from modelspec.modelling.graph import Expr

FAN, TARGETS = 11, 3
USUAL_TIME = 1200.0  # s, of the direction's statistics
MOST_RETURN, MOST_SPREAD = 0.08, 0.2  # rad; more is a turn of the wind, and not its scatter
LEAST_UNIT = 0.02  # of rated power
LEAST_OWN = 0.3  # so that a turbine that gives little still faces the wind
LEAST_CURVATURE = 0.5  # 1/rad2
TRIED_DERATING = 0.3
TIE_BREAK = 1e-6  # 1/rad; settles a symmetric row the same way on every machine


def forecast(block: Block) -> None:
    """The wind's angle while a wake that is shed now travels, and how sure that is.

    A series is correlated with its future as it is with its past. So the present deviation from the
    usual angle is regressed on the recent mean one, and says as much of the coming mean.
    """
    about = "Over which the direction is forecast"
    ahead = block.parameter("forecast_time", 50.0, "s", about, 1, 1e3, since=3)
    angle, memory = block.input("free_angle"), ca.fmin(block.input("flow_age"), USUAL_TIME)
    usual, recent = block.state("usual", angle), block.state("recent", angle)
    now, lately = wrap(angle - usual), wrap(recent - usual)
    block.update("usual", wrap(usual + block.period / ca.fmax(memory, block.period) * now))
    block.update(
        "recent", wrap(recent + block.period / (ahead + block.period) * wrap(angle - recent))
    )
    products = ca.vertcat(now**2, now * lately, lately**2)
    of_now, shared, of_lately = ca.vertsplit(block.low_pass("moments", products, memory))
    lasting = clip(shared / (of_now + 1e-6), 0, 1)
    about = "Multiplies the forecast's error, since yawing takes time too"
    caution = block.parameter("direction_caution", 2.2, "-", about, 0, 10, since=3)
    block.output("coming_turn", clip((lasting - 1) * now, -MOST_RETURN, MOST_RETURN), "rad")
    error = ca.sqrt(ca.fmax(of_lately - lasting * shared, 1e-8))
    block.output("coming_spread", caution * ca.fmin(error, MOST_SPREAD), "rad")


def survey(block: Block, case: Case, wakes: Wakes) -> None:
    """The farm as it will settle if no turbine changes anything."""
    angle = block.input("free_angle") + block.input("coming_turn")
    direction = block.input("free_direction") - block.input("coming_turn")
    yaw = wrap(block.input("wind_angle") + block.input("misalignment") - angle)
    met = ca.vertsplit(block.input("flow_wakes_met"))
    shed = Shed(wakes.place(block), block.input("mean_ct"), yaw, *met)
    air = Air(block.input("wake_recovery"), block.input("coming_spread"))
    sources = (block.at_turbine(each, shed.packed()) for each in wakes.upwind(block, direction))
    arrivals = [(Shed.unpacked(each), heading_of(direction)) for each in sources]
    squares = wakes.shelter(shed.place, arrivals, air).squares

    free, kind = block.input("free_wind"), block.own("type", case.fleet.type_of)
    exponent = wakes.yaw_power_exponent(block)
    height = block.own("wind_share", case.fleet.wind_shares) * (block.input("available_power") > 0)
    felt = free * height * _facing(yaw, exponent / 3)
    unit = greedy_curves(block, case, free, ca.SX(0))[0] + LEAST_UNIT * case.turbine.rated_power
    block.output("power_unit", unit, "W")
    block.output("coming_angle", angle, "rad")
    block.output("coming_direction", direction, "rad")
    block.output("shed", shed.packed())
    block.output("inflow", ca.vertcat(squares, felt, kind + 0 * felt))
    settled = greedy_curves(block, case, felt * share_left(squares), kind)[0]
    block.output("settled_power", settled / unit)


def search(block: Block, case: Case, wakes: Wakes, held_for: float) -> None:
    """A parabola about the best angle, and the slopes on the way. A move lasts `held_for` s."""
    about = "Largest that is planned"
    most = block.parameter("max_yaw_offset", np.radians(25), "rad", about, 0.01, 0.6, since=3)
    about = "Of yaw travel, in seconds of an unwaked turbine's power"
    price = block.parameter("yaw_price", 25.0, "s/rad", about, 0, 1e4, since=3) / held_for
    shed, direction = Shed.unpacked(block.input("shed")), block.input("coming_direction")
    air = Air(block.input("wake_recovery"), block.input("coming_spread"))
    told, heading = ca.vertcat(shed.place, block.input("inflow")), heading_of(direction)
    targets = [block.at_turbine(x, told) for x in wakes.upwind(block, direction + np.pi, TARGETS)]
    ours = [wakes.deficit(shed, each[:4], heading, air)[0] for each in targets]

    def downwind_power(deficits: list[Expr]) -> Expr:
        total = ca.SX(0)
        for target, now, tried in zip(targets, ours, deficits, strict=True):
            squares, felt, kind = ca.vertsplit(target[4:])
            left = share_left(ca.fmax(squares - now**2, 0) + tried**2)
            total += (felt > 0) * greedy_curves(block, case, felt * left, kind)[0]
        return total / block.input("power_unit")

    def gain(**changes: Expr) -> Expr:
        tried = replace(shed, **changes)
        return (
            downwind_power([wakes.deficit(tried, x[:4], heading, air)[0] for x in targets]) - before
        )

    # Its own loss is counted as below rated wind, where it is greatest.
    exponent = wakes.yaw_power_exponent(block)
    before, settled = downwind_power(ours), block.input("settled_power")
    aligned = ca.fmax(settled / _facing(shed.yaw, exponent), LEAST_OWN)
    spacing, present = 2 * most / (FAN - 1), clip(shed.yaw, -most, most)
    fan = spacing * ca.DM(np.arange(FAN) - FAN // 2)
    own = aligned * (_facing(fan, exponent) - _facing(shed.yaw, exponent))
    others = ca.vertcat(*(gain(yaw=each) for each in ca.vertsplit(fan)))
    worth = own + others
    net = worth - price / (1 + block.input("urgency")) * ca.fabs(fan - present) + TIE_BREAK * fan
    best = net == ca.mmax(net)
    around = ca.vertcat(best[0] + best[1], best[2:-2], best[-2] + best[-1])

    def parabola(values: Expr) -> tuple[Expr, Expr]:
        slope = ca.dot(around, values[2:] - values[:-2]) / (2 * spacing)
        return slope, -ca.dot(around, values[2:] - 2 * values[1:-1] + values[:-2]) / spacing**2

    middle, (slope, curvature) = ca.dot(around, fan[1:-1]), parabola(worth)
    curvature = ca.fmax(curvature, LEAST_CURVATURE)
    peak = middle + clip(slope / curvature, -2 * spacing, 2 * spacing)
    # Straight lines from here to there serve the tracking term, or the tangents if that is near.
    way = ca.dot(best, fan) - shed.yaw
    is_far = ca.fabs(way) > spacing

    def chord(values: Expr) -> Expr:
        there = ca.dot(best, values) / ca.if_else(is_far, way, 1)
        tangent, bend = parabola(values)
        return ca.if_else(is_far, there, tangent - bend * (shed.yaw - middle))

    default = 1.0 if case.slow_turbines else 0.3
    elasticity = block.parameter(
        "thrust_elasticity", default, "-", "d ln C_T / d ln P", 0, 3, since=3
    )
    freed = gain(ct=shed.ct * (1 - TRIED_DERATING) ** elasticity) / TRIED_DERATING
    delays = ca.vertcat(
        *(wakes.delay(shed.place, x[:4], block.input("free_wind")) for x in targets)
    )
    block.output("present_yaw", present, "rad")
    block.output("best_yaw", peak, "rad")
    block.output("yaw_curvature", curvature, "1/rad2")
    block.output("own_slope", chord(own), "1/rad")
    block.output("wake_slope", chord(others), "1/rad")
    block.output("derating_slope", clip(freed, 0, 0.9 * settled))
    block.output("wake_delay", ca.dot(ca.vertcat(*ours), delays) / (sum(ours) + 1e-6), "s")


def _facing(yaw: Expr, exponent: Expr | float) -> Expr:
    return ca.fmax(ca.cos(yaw), 0.5) ** exponent
