"""Yaw and derating together, with the wakes in the prediction.

What a turbine does to those behind it is credited to that turbine, after the wake's delay. So
turbines meet only in the farm's power, and the QP has one shape for every layout and direction.
Powers are in units of what an unwaked turbine gives.
"""

import casadi as ca
import numpy as np

from modelspec.cases.case import Case
from modelspec.cases.reference import OUTLOOK
from modelspec.controllers import fatigue, flow_estimator, saturation, steering, yaw_search
from modelspec.controllers.wake_model import Wakes, tents
from modelspec.errors import InputError
from modelspec.modelling.block import Block, clip, wrap
from modelspec.modelling.controller import Controller
from modelspec.modelling.graph import Expr
from modelspec.modelling.mpc import Mpc

STAGE, HORIZON, LAGS = 30.0, 8, 5  # s; stages; the most stages that a wake is delayed by
GUST_TIME = 60.0  # s, in which the present power fades into the model's
REACH = (0.1, 0.2)  # over the expected power: a target beyond these is given up, for energy
MOST_DERATING = 0.9
SMALL = 1e-3  # on the square of yaw travel, so that the solution is unique
LEVELLING_STEPS = 4


def build(controller: Controller) -> None:
    case, wanted = controller.case, controller.case.spec.controller
    horizon, every = wanted.horizon or HORIZON, max(round(flow_estimator.PERIOD / wanted.period), 1)
    if wanted.wake_steering or wanted.yaw_steps:
        raise InputError(
            "controller: `wake_mpc` yaws by itself; drop `wake_steering` and `yaw_steps`"
        )
    if not 2 <= horizon < OUTLOOK / STAGE:
        raise InputError(
            f"controller.horizon: takes 2 to {OUTLOOK / STAGE - 1:g} stages of {STAGE:g} s"
        )
    wakes = Wakes(case)
    steering.add_outlook(controller)
    flow_estimator.averages(controller.farm_block("averages"), case)
    fatigue.estimate(controller.farm_block("fatigue"), case)
    flow_estimator.estimate(controller.farm_block("flow", every=every), case, wakes)
    yaw_search.forecast(controller.farm_block("forecast", every=every))
    yaw_search.survey(controller.farm_block("survey", every=every), case, wakes)
    _targets(controller.farm_block("targets", every=every), case, horizon)
    yaw_search.search(
        controller.farm_block("yaw_search", every=every), case, wakes, horizon * STAGE
    )
    _delays(controller.farm_block("delays", every=every), horizon)
    _problem(controller.mpc("wake_mpc", horizon, every=every), case)
    _dispatch(controller.farm_block("dispatch"), case)
    controller.fallback.output("yaw_offset", 0)


def _targets(block: Block, case: Case, horizon: int) -> None:
    """For each stage: the reference's peak, and how the farm stands to it."""
    unit, points = block.input("power_unit"), round(STAGE / steering.OUTLOOK_SPACING)
    outlook = block.input("reference_outlook")
    peaks = [ca.mmax(outlook[k * points : (k + 1) * points + 1]) for k in range(horizon)]
    # A reserve or a ramp may hold the reference below its series.
    is_held = block.input("reference")[0] < 0.999 * outlook[0]
    ceiling = ca.if_else(is_held, block.input("reference")[0], block.parameter("power_limit"))
    target = (clip(ca.vertcat(*peaks), 0, ceiling) + block.input("cable_loss")) / unit

    settled = block.sum(block.input("settled_power"))
    fading = np.exp(-(np.arange(horizon) + 0.5) * STAGE / GUST_TIME)
    expected = settled + (block.sum(block.input("mean_available_power")) / unit - settled) * fading
    lacking = target / ca.fmax(expected, 1e-3) - 1
    heeded = clip((REACH[1] - lacking) / (REACH[1] - REACH[0]), 0, 1)
    about = "On the farm's error, beside a weight of 1 on its available power"
    weight = block.parameter("tracking_weight", 30.0, "-", about, 1e-3, 1e4, since=3)
    pull = 2 * weight / case.count * heeded**2 * ca.fmax(target - expected, 0)
    block.output("heeded", heeded)
    block.output("spare_power", heeded * (expected - target))
    block.output("even_derating", clip(-lacking, 0, MOST_DERATING))
    block.output("urgency", ca.sum1(pull) / horizon)


def _delays(block: Block, horizon: int) -> None:
    lag = clip(block.input("wake_delay") / STAGE, 1, LAGS)
    block.output("lag_weights", tents(lag - 1, LAGS))
    # What arrives beyond the horizon counts too, or a shortfall would undo the yaw.
    beyond = clip(lag - np.arange(horizon)[::-1], 0, 1)
    block.output("late_worth", beyond * block.input("urgency"))
    settled = block.sum(block.input("settled_power")) + SMALL
    block.output("usual_freeing", block.sum(block.input("derating_slope")) / settled)


def _problem(mpc: Mpc, case: Case) -> None:
    most, present = mpc.parameter("max_yaw_offset"), mpc.input("present_yaw")
    fastest = mpc.parameter("max_yaw_rate") * STAGE + 1e-4
    yaw = mpc.control("planned_yaw", -most, most, previous=present)
    travel = mpc.control("planned_travel", -1, fastest)
    derating = mpc.control("planned_derating", 0, MOST_DERATING)
    mpc.bound("travel left", travel - mpc.move(yaw), 0, 4)
    mpc.bound("travel right", travel + mpc.move(yaw), 0, 4)

    power, freed = mpc.input("settled_power"), mpc.input("derating_slope")
    uneven = derating - mpc.preview("even_derating")
    sent = mpc.input("wake_slope") * (yaw - present) + freed * uneven
    on_the_way = mpc.state("on_the_way", ca.SX.zeros(LAGS), per_turbine=True)
    mpc.advance(on_the_way, ca.vertcat(sent, on_the_way[:-1]))
    change = mpc.input("own_slope") * (yaw - present) - power * derating
    change += ca.dot(mpc.input("lag_weights"), on_the_way)
    heeded = mpc.preview("heeded")
    error = mpc.preview("spare_power") + mpc.sum(heeded * change)
    mpc.penalise("tracking", error, mpc.parameter("tracking_weight") / case.count)

    mpc.penalise("available power", yaw - mpc.input("best_yaw"), mpc.input("yaw_curvature") / 2)
    # While it tracks, only freeing more than the others counts, or it would yaw to derate more.
    lost = (1 - heeded + heeded * mpc.input("usual_freeing")) * power - freed
    mpc.charge("reserve", lost * derating - mpc.preview("late_worth") * sent)
    mpc.charge("yaw travel", mpc.parameter("yaw_price") / STAGE * travel)
    mpc.penalise("long moves", travel, SMALL)
    about = "Keeps the turbines' derating alike; less frees more reserve"
    evenness = mpc.parameter("evenness_weight", 1.0, "-", about, 0.01, 1e4, since=3)
    mpc.penalise("evenness", uneven, evenness * (power + 0.05))


def _dispatch(block: Block, case: Case) -> None:
    """Every farm step: the nacelles' headings, and the reference shared as the plan has it."""
    heading = block.input("coming_angle") + block.input("planned_yaw")
    block.output("yaw_offset", wrap(heading - block.input("wind_angle")))

    rated = block.own("rated_power", case.fleet.each("rated_power"))
    power, available = block.input("power"), block.input("available_power")
    reach = ca.fmin(saturation.reach(block, available, power), rated) * (available > 0)
    # What the turbines and cables fail to deliver is asked for in addition.
    lag = block.parameter(
        "shortfall_time", 1.0, "s", "Filter on undelivered power", 0, 1e3, since=3
    )
    missing = block.state("shared", block.sum(power)) - block.input("farm_power")
    shortfall = block.state("shortfall", missing)
    change = saturation.quietened(block, missing - shortfall, case)
    shortfall += block.period / (lag + block.period) * change
    block.update("shortfall", shortfall)
    total = saturation.if_wanted(block, ca.fmax(block.input("reference")[1] + shortfall, 0))

    about = "Low-pass on each turbine's share of the reference"
    lag = block.parameter("share_time", 30.0, "s", about, 0, 1e4, since=3)
    kept = (1 - block.input("planned_derating")) / (1 - block.input("even_derating")[0])
    weight = block.low_pass("weight", available * kept * block.input("spared"), lag) + 1e-3 * rated
    # A saturated turbine is asked for its share, but counted on only for what it gives.
    most = ca.if_else(block.input("saturated"), ca.fmin(power, reach), reach)
    share = _level(block, total, weight, most) * weight
    block.update("shared", block.sum(ca.fmin(share, most)))
    # They are asked for no more than the farm lacks, or fast rotors would pour out their momentum.
    lacking = total - block.sum(most)
    short = ca.fmin(reach + lacking / case.count, rated)
    block.output("power_demand", ca.if_else(lacking >= 0, short, ca.fmin(share, reach)))


def _level(block: Block, total: Expr, weight: Expr, most: Expr) -> Expr:
    """The factor on the weights that gives the total, where no turbine gives over its most."""
    level = total / block.sum(weight)
    for _ in range(LEVELLING_STEPS):
        lacking = total - block.sum(ca.fmin(level * weight, most))
        level += lacking / ca.fmax(block.sum(weight * (level * weight < most)), 1)
    return level
