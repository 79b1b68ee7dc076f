"""What the scenario's injected faults would do to any turbine, however well it is run."""

from itertools import product

import numpy as np

from modelspec.arrays import Array
from modelspec.cases.case import Case
from modelspec.spec.events import Event, SensorFault, Trip

STOPPED, UNSTEERED = range(2)
_SPEEDS, _VANE = ("generator_speed", "rotor_speed"), ("yaw_error", "nacelle_angle")
_AFTERMATH = 10.0  # s in which a stop may still be the fault's
_ONSET = 30.0  # s in which a fault that leaves the speed alone may upset a turbine


def outages(case: Case) -> Array:
    """Rows of turbine from 0, start, end and kind. A turbine stops without any sound speed."""
    rows: list[tuple[float, float, float, float]] = []
    for turbine in range(case.count):
        faults = _faults_of(case, turbine)
        spans = {
            name: [(x.start, x.start + x.duration) for x in faults if _signal(x) == name]
            for name in ("", *_SPEEDS, *_VANE)
        }
        blind = [
            (max(one[0], other[0]), min(one[1], other[1]))
            for one, other in product(*(spans[name] for name in _SPEEDS))
        ]
        rows += [(turbine, *span, STOPPED) for span in spans[""] + blind]
        rows += [(turbine, *span, UNSTEERED) for name in _VANE for span in spans[name]]
    return np.array(rows, float).reshape(-1, 4)


def explains_stop(case: Case, turbine: int, time: float) -> bool:
    """Whether a fault was injected that may have caused it."""
    for each in _faults_of(case, turbine):
        lasting = each.duration if _signal(each) in ("", *_SPEEDS) else min(each.duration, _ONSET)
        if each.start <= time <= each.start + lasting + _AFTERMATH:
            return True
    return False


def _faults_of(case: Case, turbine: int) -> list[Event]:
    return [
        each
        for each in case.spec.scenario.events
        if isinstance(each, Trip | SensorFault) and each.turbine in (None, turbine + 1)
    ]


def _signal(fault: Event) -> str:
    """Empty for a trip."""
    return getattr(fault, "signal", "")
