"""The power reference that a spec asks for, as a series in watts."""

import numpy as np

from modelspec.cases.case import Series
from modelspec.cases.reading import Reading, part_of
from modelspec.errors import InputError
from modelspec.filtering import band_passed
from modelspec.limits import MAX_SERIES_POINTS
from modelspec.spec import Spec
from modelspec.spec.events import ReferenceStep
from modelspec.tables import read_reference

OUTLOOK = 900.0  # s that a controller may look ahead
_INTERVAL = 2.0  # s, as RegD
_EDGE = 1e-3  # s that a step takes
_PLAUSIBLE = (0.002, 50.0)  # of rated power; beyond it, a unit is wrong


def synthetic_regulation(duration: float, seed: int) -> Series:
    """Band-passed noise within -1 to 1, of about the size and speed of PJM RegD."""
    count = int(duration / _INTERVAL) + 2
    stride = -(-count // (MAX_SERIES_POINTS // 2))  # over days, so that it fits into a library
    band = _INTERVAL / 2400, _INTERVAL / 350
    gain = np.linalg.norm(band_passed(np.eye(1, 16384)[0], *band))
    noise = band_passed(np.random.default_rng(seed).standard_normal(count + stride - 1), *band)
    values = np.round(np.clip(0.55 * noise[::stride] / gain, -1, 1), 4)
    return Series(np.arange(len(values)) * stride * _INTERVAL, values)


def make_reference(spec: Spec, greedy_power: float, rated_power: float, reading: Reading) -> Series:
    wanted, part = spec.reference, part_of(spec.reference, "reference")
    basis = greedy_power if wanted.basis == "greedy" else rated_power

    def in_watts(regulation: Series) -> Series:
        watts = basis * (wanted.base + wanted.amplitude * regulation.values)
        return Series(regulation.time, np.round(np.maximum(watts, 0.0)))

    if wanted.watts is not None:
        series = Series.constant(wanted.watts)
        _check_size("reference.watts", series, rated_power)
    elif wanted.file:
        table = read_reference(wanted.file, part)
        reading.add("reference.file", table)
        series = Series(table.time, table.values)
        if table.in_watts:
            _check_size(str(wanted.file), series, rated_power)
        else:
            series = in_watts(series)
    elif wanted.amplitude == 0:
        series = in_watts(Series.constant(0.0))
    else:
        series = in_watts(synthetic_regulation(spec.scenario.duration + OUTLOOK, wanted.seed))
    if wanted.limit is not None:
        _check_size("reference.limit", Series.constant(wanted.limit), rated_power)
    for event in spec.scenario.events:
        if isinstance(event, ReferenceStep):
            series = _with_step(series, event, spec.scenario.duration + OUTLOOK)
    return series


def _check_size(source: str, series: Series, rated_power: float) -> None:
    if series.values.min() < 0:
        when = series.time[series.values.argmin()]
        raise InputError(f"{source}: the power is negative at {when:g} s")
    peak = series.values.max()
    if peak > 0 and not _PLAUSIBLE[0] < peak / rated_power < _PLAUSIBLE[1]:
        raise InputError(
            f"{source}: reaches {peak:g} W on a farm rated at {rated_power:g} W; check its unit"
        )


def _with_step(series: Series, step: ReferenceStep, horizon: float) -> Series:
    end = step.start + step.duration
    edges = [step.start, step.start + _EDGE, *([end, end + _EDGE] if end < horizon else [])]
    time = np.union1d(series.time, edges)
    added = step.watts * np.interp(time, edges, [0, 1, 1, 0][: len(edges)])
    return Series(time, np.maximum(series(time) + added, 0.0))
