"""What a run is held to: the spec's target, and what the wind allowed. No controller moves them."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import minimum_filter1d

from harness.loop.closed_loop import Run
from harness.plant.inflow import Inflow
from harness.yardstick.caps import Cap, cap_of
from harness.yardstick.response import LEEWAY, asked_response, highest_baseline, lagged
from harness.yardstick.shaping import Shaping
from harness.yardstick.target import Requests, with_operators_requests
from harness.yardstick.well_run import power_curve, response_time, well_run_power
from modelspec.arrays import Array
from modelspec.modelling.controller import Controller
from modelspec.services import FREQUENCY

__all__ = ["Wind", "Yardstick", "measure"]


@dataclass(frozen=True)
class Wind:
    """A run's ambient weather."""

    inflow: Inflow
    doubt: float = 0.0  # by this share, another host's turbines may give less or more than ours


@dataclass(frozen=True)
class Yardstick:
    """Series are in W at the coupling point, at the run's times."""

    spec_reference: Array  # with the operator's requests
    target: Array  # the same, after the changes that count
    is_known: bool  # whether all is at hand that the target needs
    slack: Array  # by which the target is uncertain, each way
    ceiling: Array | None  # the most that the operator's requests allow, if there are any
    each: Array | None  # what each turbine of the well-run farm gave, if the wind is known
    doubt: float
    allowed: Array  # all of them, less the doubt; infinite if the wind is not known
    assured: Array  # the least of that within the time that a rotor takes to follow the wind
    shaped: str  # whose changes to the reference count, in words; empty for none
    ignored: str  # whose do not
    cap: Cap
    response: Array | None = None  # that a frequency service asks, which is part of the target


def measure(run: Run, controller: Controller | None, wind: Wind | None) -> Yardstick:
    """Of `controller`, only the user's blocks that shape or cap the reference are looked at."""
    case, doubt = run.case, wind.doubt if wind else 0.0
    each = available = None
    allowed = assured = np.full_like(run.power, np.inf)
    if wind:
        each = well_run_power(case, wind.inflow, run.time)
        allowed = (1 - doubt) * case.at_coupling_point(each)
        samples = round(response_time(case, each) / np.diff(run.time[:2]).max(initial=1e-9))
        assured = minimum_filter1d(allowed, 2 * min(samples, len(allowed)) + 1, mode="nearest")
        available = power_curve(case, run.time, run.turbines["wind"]).sum(axis=1)
    requests = Requests(case, run.time, available, run.power)
    shaping = Shaping(controller) if controller else None
    plain, ceiling, reserve = with_operators_requests(requests, None)
    target, shaped, ignored = plain, "", shaping.ignored if shaping else ""
    is_known = bool(wind or not case.spec.reference.delta)
    if case.spec.checks.reference == "controller" and len(run.farm_steps.get("time", ())):
        target = np.interp(run.time, run.farm_steps["time"], run.farm_steps["farm_reference"])
        shaped, ignored, is_known = "the controller's own reference", "", True
    elif shaping and shaping.blocks:
        target, ceiling, reserve = with_operators_requests(requests, shaping)
        shaped = f"the reference as {' and '.join(each.name for each in shaping.blocks)} shapes it"
    response = None
    if support := case.support:
        response = asked_response(support, run.time, case.signals[FREQUENCY](run.time))
        response = lagged(run.time, response, support.service.lag)
        limit = np.inf if case.spec.reference.limit is None else case.spec.reference.limit
        base = np.minimum(target, highest_baseline(case, run.time, available))
        reserve = np.where(base < target, base, reserve)
        target = np.clip(base + response, 0, limit)
        response = target - base
        ceiling = None if ceiling is None else np.minimum(ceiling + response.clip(min=0), limit)
    slack = doubt * reserve + (0 if response is None else LEEWAY * np.abs(response))
    known = (plain, target, is_known, slack, ceiling, each, doubt, allowed, assured)
    return Yardstick(*known, shaped, ignored, cap_of(controller), response)
