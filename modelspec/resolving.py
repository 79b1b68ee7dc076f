"""From a checked spec to a `Case`: reads its tables and checks its keys against each other."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from modelspec import tables
from modelspec.arrays import Array
from modelspec.cables import lay_cables
from modelspec.case import Case, Series
from modelspec.errors import InputError, suggest
from modelspec.limits import MAX_LOGGED_SAMPLES, MAX_SERIES_POINTS, MAX_TURBINES
from modelspec.reference import make_reference
from modelspec.signals import MEASUREMENTS
from modelspec.spec import Spec
from modelspec.spec.events import SensorFault
from modelspec.spec.farm import CableSpec, FarmSpec
from modelspec.spec.scenario import ScenarioSpec
from modelspec.turbine import Turbine
from modelspec.turbines import describe_turbine
from modelspec.wakes import SteadyFarm


def resolve(spec: Spec, source: str) -> Case:
    scenario = spec.scenario
    described = describe_turbine(spec.turbine, spec.farm.air_density)
    turbine, taken = described.turbine, described.taken
    layout = _layout(spec.farm, turbine)
    _check_turbine_numbers(spec, len(layout))
    _check_times(spec, len(layout))
    speed, direction = _wind(scenario)
    during = np.linspace(0, scenario.duration, 200)
    steady = SteadyFarm(spec, turbine, layout)
    flow = steady.aligned(float(speed(during).mean()), float(direction(during).mean()))
    greedy_power = float(flow.power.sum())
    signals = {"reference": make_reference(spec, greedy_power, len(layout) * turbine.rated_power)}
    for name, given in spec.signals.items():
        if name in signals:
            raise InputError(f"signals.{name}: belongs in the [reference] section")
        if isinstance(given, float):
            signals[name] = Series.constant(given)
        else:
            table = tables.read_signal(given)
            signals[name] = Series(table.time, table.values)
    notes = described.notes + _fit_into_library(signals, scenario.duration)
    cable_spec = spec.farm.cables or (
        CableSpec() if spec.controller.kind == "siniscalchi" else None
    )
    cables = lay_cables(cable_spec, layout) if cable_spec else None
    return Case(
        spec, source, turbine, layout, cables, speed, direction, signals, greedy_power, notes, taken
    )


def _fit_into_library(signals: dict[str, Series], duration: float) -> list[str]:
    """Cuts long series short, such as a month of RegD, if the run does not need their ends."""
    if sum(len(series.time) for series in signals.values()) <= MAX_SERIES_POINTS:
        return []
    most, notes = MAX_SERIES_POINTS // len(signals), []
    limit = f"a library holds {MAX_SERIES_POINTS} points"
    for name, series in signals.items():
        if len(series.time) > most:
            signals[name] = Series(series.time[:most], series.values[:most])
            notes.append(f"{name}: {limit}, so it ends at {series.time[most - 1]:g} s")
            if series.time[most - 1] < duration:
                raise InputError(f"{notes[-1]}, before scenario.duration")
    return notes


def check_series_cover_run(case: Case) -> None:
    """A library holds a series beyond its ends, but a run that needed that would mislead."""
    spec = case.spec
    named: list[tuple[str, object, Series]] = []
    named += [(f"signals.{name}", spec.signals[name], case.signals[name]) for name in spec.signals]
    named.append(("reference.file", spec.reference.file, case.signals["reference"]))
    named.append(("scenario.wind_file", spec.scenario.wind_file, case.wind_speed))
    for key, file, series in named:
        if file is None or isinstance(file, float):
            continue
        first, last, duration = series.time[0], series.time[-1], spec.scenario.duration
        interval = np.median(np.diff(series.time)) if len(series.time) > 1 else 0.0
        if first > interval or last + interval < duration:
            raise InputError(
                f"{case.source}: {key}: {file} covers {first:g} to {last:g} s, which is shorter "
                f"than the run, 0 to {duration:g} s (scenario.duration)"
            )


def _layout(farm: FarmSpec, turbine: Turbine) -> Array:
    if farm.grid:
        grid = farm.grid
        if grid.rows * grid.columns > MAX_TURBINES:
            raise InputError(f"farm.grid: the limit is {MAX_TURBINES} turbines")
        row, column = np.divmod(np.arange(grid.rows * grid.columns), grid.columns)
        layout = np.column_stack([column * grid.spacing_x, row * grid.spacing_y])
    else:
        assert farm.layout
        layout = tables.read_layout(farm.layout)
    layout = (layout - layout[0]) * farm.scale
    if len(layout) > 1:
        distances, others = KDTree(layout).query(layout, k=[2])
        first = int(np.argmin(distances))
        if distances[first, 0] < turbine.diameter:
            raise InputError(
                f"{farm.layout or 'farm.grid'}: turbines {first + 1} and {others[first, 0] + 1} "
                f"are {distances[first, 0]:.3g} m apart, less than the rotor's "
                f"{turbine.diameter:g} m; positions are in metres"
            )
    return layout


def _wind(scenario: ScenarioSpec) -> tuple[Series, Series]:
    speed = Series.constant(scenario.wind_speed)
    direction = Series.constant(scenario.wind_direction)
    if scenario.wind_file:
        wind = tables.read_wind(scenario.wind_file)
        speed = Series(wind.time, wind.speed)
        if wind.direction is not None:
            direction = Series(wind.time, wind.direction)
    return speed, direction


def _check_turbine_numbers(spec: Spec, count: int) -> None:
    lists: dict[str, Sequence[object]] = {
        "scenario.events": spec.scenario.events,
        "controller.yaw_steps": spec.controller.yaw_steps,
    }
    for key, items in lists.items():
        for place, item in enumerate(items, start=1):
            if (getattr(item, "turbine", None) or 1) > count:
                raise InputError(f"{key}.{place}.turbine: the farm has only {count} turbines")
            if isinstance(item, SensorFault) and item.signal not in MEASUREMENTS:
                hint = suggest(item.signal, MEASUREMENTS)
                raise InputError(f"{key}.{place}.signal: unknown measurement; {hint}")


def _check_times(spec: Spec, count: int) -> None:
    scenario, period = spec.scenario, spec.controller.period
    ratio = period / scenario.step
    if round(ratio) < 1 or not math.isclose(ratio, round(ratio), rel_tol=1e-6):
        raise InputError(
            f"controller.period: {period:g} s is not a whole multiple of scenario.step, "
            f"{scenario.step:g} s"
        )
    if scenario.duration < 2 * max(period, scenario.log_step):
        raise InputError("scenario.duration: must span two farm periods and two logged samples")
    if count * scenario.duration / max(scenario.log_step, scenario.step) > MAX_LOGGED_SAMPLES:
        raise InputError(
            f"scenario.duration: would log more than {MAX_LOGGED_SAMPLES:,} turbine samples; "
            "shorten it or raise scenario.log_step"
        )
