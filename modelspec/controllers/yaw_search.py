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
RECENT_TIME, USUAL_TIME = 50.0, 2400.0  # s, of the direction's mean, and of how far it strays
FIRST_STRAYING, FIRST_WEIGHT = 0.025, 60.0  # rad, which counts for as many seconds of evidence
MOST_STRAYING = 0.2  # rad; more is a turn of the wind, and not its scatter
EDDY, EDDY_TIME = 0.05, 600.0  # rad from the mean over as many seconds, which is half believed
SIDE_PRICE = 3.0  # times the price of other travel
LEAST_UNIT = 0.02  # of rated power
LEAST_OWN = 0.3  # so that a turbine that gives little still faces the wind
LEAST_CURVATURE = 0.5  # 1/rad2
TRIED_DERATING, TRIED_CROSS = 0.3, 0.04  # of its power; of the free wind
UNDECIDED = 0.05  # rad of yaw, within which a turbine is on neither side
TIE_BREAK = 1e-6  # 1/rad; settles a symmetric row the same way on every machine


def forecast(block: Block) -> None:
    """The wind's angle while a wake that is shed now travels, and how sure that is.

    The smoothed angle serves best, but a small swing about the usual one is an eddy, which passes
    before a nacelle can answer. It will stray as far as it has lately strayed from its mean.
    """
    about = "Low-pass on the direction that is planned for"
    lag = block.parameter("direction_time", 8.0, "s", about, 0, 1e3, since=3)
    angle = block.input("free_angle")
    gaps = wrap(angle - block.state("means", ca.vertcat(angle, angle)))
    lags = ca.vertcat(lag, RECENT_TIME)
    gaps *= lags / (lags + block.period)
    block.update("means", angle - gaps)
    lag = ca.fmin(block.input("flow_age"), EDDY_TIME)
    far = wrap(angle - block.state("usual", angle)) * lag / (lag + block.period)
    block.update("usual", angle - far)
    far -= gaps[0]
    block.output("coming_turn", -gaps[0] - far / (1 + (far / EDDY) ** 2), "rad")
    memory = ca.fmin(block.input("flow_age") + FIRST_WEIGHT, USUAL_TIME)
    straying = ca.sqrt(
        block.low_pass("straying", (gaps[1] - gaps[0]) ** 2, memory, FIRST_STRAYING**2)
    )
    about = "The direction's spread, over how far it strays"
    caution = block.parameter("direction_caution", 3.2, "-", about, 0, 10, since=3)
    block.output("coming_spread", caution * ca.fmin(straying, MOST_STRAYING), "rad")


def survey(block: Block, case: Case, wakes: Wakes) -> None:
    """The farm as it will settle at full thrust and the present yaws: that is its reserve."""
    angle = block.input("free_angle") + block.input("coming_turn")
    direction = block.input("free_direction") - block.input("coming_turn")
    yaw = wrap(block.input("wind_angle") + block.input("misalignment") - angle)
    met = ca.vertsplit(block.input("flow_wakes_met"))
    shed = Shed(wakes.place(block), block.input("greedy_ct"), yaw, *met)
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
    price = block.parameter("yaw_price", 15.0, "s/rad", about, 0, 1e4, since=3) / held_for
    shed, direction = Shed.unpacked(block.input("shed")), block.input("coming_direction")
    air = Air(block.input("wake_recovery"), block.input("coming_spread"))
    steered = block.state("steered", ca.SX.zeros(2), per_turbine=True)
    told, heading = ca.vertcat(shed.place, block.input("inflow"), steered), heading_of(direction)
    targets = [block.at_turbine(x, told) for x in wakes.upwind(block, direction + np.pi, TARGETS)]
    ours = [wakes.deficit(shed, each[:4], heading, air)[0] for each in targets]

    def downwind_power(tried: Shed, deficits: list[Expr]) -> Expr:
        total = ca.SX(0)
        for target, now, deficit in zip(targets, ours, deficits, strict=True):
            squares, felt, kind, slope, bend = ca.vertsplit(target[4:])
            left = share_left(ca.fmax(squares - now**2, 0) + deficit**2)
            power = (felt > 0) * greedy_curves(block, case, felt * left, kind)[0]
            # The cross flow steers that turbine's wake too, and it has found what that is worth.
            # If that is on the other side it must come round, or the two would swap for ever.
            slope *= ca.sign(slope) * shed.yaw > -UNDECIDED
            cross = deficit * ca.sin(tried.yaw) - now * ca.sin(shed.yaw)
            total += power / block.input("power_unit") + cross * (slope + bend * cross)
        return total

    def gain(**changes: Expr) -> Expr:
        tried = replace(shed, **changes)
        deficits = [wakes.deficit(tried, x[:4], heading, air)[0] for x in targets]
        return downwind_power(tried, deficits) - before

    before = downwind_power(shed, ours)
    left, right = (gain(cross_flow=shed.cross_flow + x) for x in (TRIED_CROSS, -TRIED_CROSS))
    block.update(
        "steered", ca.vertcat(left - right, (left + right) / TRIED_CROSS) / (2 * TRIED_CROSS)
    )

    # Its own loss is counted as below rated wind, where it is greatest.
    exponent = wakes.yaw_power_exponent(block)
    settled = block.input("settled_power")
    aligned = ca.fmax(settled / _facing(shed.yaw, exponent), LEAST_OWN)
    spacing, present = 2 * most / (FAN - 1), clip(shed.yaw, -most, most)
    fan = spacing * ca.DM(np.arange(FAN) - FAN // 2)
    own = aligned * (_facing(fan, exponent) - _facing(shed.yaw, exponent))
    others = ca.vertcat(*(gain(yaw=each) for each in ca.vertsplit(fan)))
    worth = own + others
    # Need makes travel cheap, but not a change of sides, which drags the wake over the next rotor.
    same_side = fan * present > -(spacing**2) / 2
    price *= same_side / (1 + block.input("urgency")) + (1 - same_side) * SIDE_PRICE
    net = worth - price * ca.fabs(fan - present) + TIE_BREAK * fan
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
