"""What a frequency service asks of a farm, from the spec alone."""

import numpy as np

from modelspec.arrays import Array
from modelspec.cases.case import Case
from modelspec.constants import ABSURD_FREQUENCY, BASELINE_TIME
from modelspec.filtering import decaying
from modelspec.services import Support

LEEWAY = 0.2  # of a response, each way, which one run does not hold against the farm


def asked_response(support: Support, time: Array, frequency: Array) -> Array:
    """W, with no lag."""
    below = support.nominal - frequency
    below = np.where(np.abs(below) > ABSURD_FREQUENCY * support.nominal, 0.0, below)
    if not (trigger := support.service.trigger):
        signs = np.sign(below) * np.isin(np.sign(below), support.signs)
        return np.asarray(support.capacity * signs * np.interp(np.abs(below), *support.curve))
    share, ready = np.zeros_like(time), -np.inf
    for fired in time[below >= trigger.threshold].tolist():
        if fired >= ready:
            ends = fired + trigger.hold + np.array([0, 1 / trigger.release])
            share, ready = (
                share + (time >= fired) * np.interp(time, ends, [1, 0]),
                fired + trigger.rest,
            )
    return support.capacity * share


def highest_baseline(case: Case, time: Array, available: Array | None) -> Array:
    """W that leave room for the response, under the export limit and in the wind."""
    support, battery, most = case.support, case.spec.battery, np.full_like(time, np.inf)
    if not support or 1 not in support.signs:
        return most
    limit = case.most_power if case.spec.reference.limit is None else case.spec.reference.limit
    most[:] = limit - support.service.is_firm * support.capacity
    reserve = support.service.reserve * max(support.capacity - (battery.power if battery else 0), 0)
    if reserve and available is not None:
        most = np.minimum(most, lagged(time, available, BASELINE_TIME) - reserve)
    return most.clip(min=0)


def lagged(time: Array, values: Array, lag: float) -> Array:
    kept = lag / (lag + np.diff(time[:2]).max(initial=1e-9))
    return np.asarray(values[0] + (1 - kept) * decaying(values - values[0], kept))
