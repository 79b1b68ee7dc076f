"""From a checked spec to a `Case`: reads its tables and checks its keys against each other."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from modelspec import tables
from modelspec.arrays import Array
from modelspec.cases.case import Case, Series
from modelspec.cases.reading import Reading, part_of
from modelspec.cases.reference import make_reference
from modelspec.cases.support import find_support
from modelspec.constants import ABSURD_FREQUENCY
from modelspec.errors import InputError, suggest
from modelspec.limits import MAX_LOGGED_SAMPLES, MAX_SERIES_POINTS, MAX_TURBINES
from modelspec.physics.cables import lay_cables
from modelspec.physics.fleet import Fleet
from modelspec.physics.turbine import Turbine
from modelspec.physics.wakes import SteadyFarm
from modelspec.services import CHARGE, FREQUENCY, Support
from modelspec.signals import MEASUREMENTS
from modelspec.spec import Spec
from modelspec.spec.events import SensorFault
from modelspec.spec.farm import CableSpec, FarmSpec
from modelspec.spec.reference import SignalSpec
from modelspec.spec.scenario import ScenarioSpec
from modelspec.turbines.from_plant import by_deck
from modelspec.turbines.types import find_fleet


def resolve(spec: Spec, source: str) -> Case:
    scenario, reading = spec.scenario, Reading()
    plant = by_deck(tables.read_plant(spec.farm.layout)) if spec.farm.layout else None
    layout = _layout(spec.farm, plant)
    spec, fleet = find_fleet(spec, plant, len(layout), reading)
    _check_spacing(spec.farm, layout, fleet)
    _check_turbine_numbers(spec, len(layout))
    _check_times(spec, len(layout))
    speed, direction = _wind(scenario, fleet.types[0], reading)
    during = np.linspace(0, scenario.duration, 200)
    steady = SteadyFarm(spec, fleet, layout)
    flow = steady.aligned(float(speed(during).mean()), float(direction(during).mean()))
    greedy_power = float(flow.power.sum())
    rated, support = float(fleet.each("rated_power").sum()), None
    signals = {"reference": make_reference(spec, greedy_power, rated, reading)}
    signals |= _signals(spec, reading)
    if spec.frequency_support:
        support = find_support(
            spec.frequency_support, rated, spec.battery.power if spec.battery else 0
        )
        _check_nominal(signals.setdefault(FREQUENCY, Series.constant(support.nominal)), support)
    if spec.battery:
        signals.setdefault(CHARGE, Series.constant(-1))
    if (spec.battery or support) and not fleet.types[0].has_rotor:
        raise InputError("turbine.kind: frequency support and a battery need `rotor`, not `disk`")
    _check_fit_into_library(spec, signals)
    cable_spec = spec.farm.cables or (CableSpec() if spec.controller.traits.needs_cables else None)
    cables = lay_cables(cable_spec, layout) if cable_spec else None
    inputs = (fleet, layout, cables, speed, direction, signals, greedy_power)
    return Case(spec, source, *inputs, reading.notes, reading.taken, support)


def _given_signals(spec: Spec) -> dict[str, tuple[str, Any]]:
    """For each series: its key in the spec, and what that holds."""
    given = {name: (f"signals.{name}", each) for name, each in spec.signals.items()}
    if spec.frequency_support and spec.frequency_support.frequency is not None:
        if FREQUENCY in given:
            raise InputError(f"signals.{FREQUENCY}: frequency_support.frequency gives that already")
        given[FREQUENCY] = "frequency_support.frequency", spec.frequency_support.frequency
    return given


def _signals(spec: Spec, reading: Reading) -> dict[str, Series]:
    signals = {}
    for name, (key, given) in _given_signals(spec).items():
        if name == "reference":
            raise InputError(f"{key}: belongs in the [reference] section")
        if isinstance(given, float):
            signals[name] = Series.constant(given)
            continue
        given = given if isinstance(given, SignalSpec) else SignalSpec(file=given)
        table = tables.read_signal(given.file, part_of(given, key))
        reading.add(key, table)
        signals[name] = Series(table.time, table.values)
    return signals


def _check_nominal(frequency: Series, support: Support) -> None:
    if (np.abs(frequency.values / support.nominal - 1) > ABSURD_FREQUENCY).all():
        raise InputError(
            f"frequency_support.nominal: is {support.nominal:g} Hz, but the frequency lies about "
            f"{np.median(frequency.values):g} Hz"
        )


def _check_fit_into_library(spec: Spec, signals: dict[str, Series]) -> None:
    total = sum(len(series.time) for series in signals.values())
    if total > MAX_SERIES_POINTS:
        name, longest = max(signals.items(), key=lambda item: len(item[1].time))
        key = _given_signals(spec).get(name, [name])[0]
        room = max(len(longest.time) - (total - MAX_SERIES_POINTS), 1)
        raise InputError(
            f"{key}: has {len(longest.time):,} points, but a library holds {MAX_SERIES_POINTS:,} "
            f"in all; pick a part of up to {longest.time[room - 1] - longest.time[0]:.0f} s with "
            f"{key}.start and {key}.end, in seconds or as dates"
        )


def check_series_cover_run(case: Case) -> None:
    """A library holds a series beyond its ends, but a run that needed that would mislead."""
    spec = case.spec
    named: list[tuple[str, object, Series]] = []
    named += [(*given, case.signals[name]) for name, given in _given_signals(spec).items()]
    named.append(("reference.file", spec.reference.file, case.signals["reference"]))
    named.append(("scenario.wind_file", spec.scenario.wind_file, case.wind_speed))
    for key, file, series in named:
        if file is None or isinstance(file, float):
            continue
        first, last, duration = series.time[0], series.time[-1], spec.scenario.duration
        interval = np.median(np.diff(series.time)) if len(series.time) > 1 else 0.0
        if first > interval or last + interval < duration:
            raise InputError(
                f"{case.source}: {key}: {getattr(file, 'file', file)} covers {first:g} to "
                f"{last:g} s, which is shorter than the run, 0 to {duration:g} s "
                "(scenario.duration)"
            )


def _layout(farm: FarmSpec, plant: tables.Plant | None) -> Array:
    if farm.grid:
        grid = farm.grid
        if grid.rows * grid.columns > MAX_TURBINES:
            raise InputError(f"farm.grid: the limit is {MAX_TURBINES} turbines")
        row, column = np.divmod(np.arange(grid.rows * grid.columns), grid.columns)
        layout = np.column_stack([column * grid.spacing_x, row * grid.spacing_y])
    else:
        assert plant
        layout = plant.positions
    return np.asarray((layout - layout[0]) * farm.scale)


def _check_spacing(farm: FarmSpec, layout: Array, fleet: Fleet) -> None:
    if len(layout) > 1:
        distances, others = KDTree(layout).query(layout, k=[2])
        reach = fleet.each("radius") + fleet.each("radius")[others[:, 0]]
        first = int(np.argmin(distances[:, 0] - reach))
        if distances[first, 0] < reach[first]:
            raise InputError(
                f"{farm.layout or 'farm.grid'}: turbines {first + 1} and {others[first, 0] + 1} "
                f"are {distances[first, 0]:.3g} m apart, less than the rotor's "
                f"{reach[first]:g} m; positions are in metres"
            )


def _wind(scenario: ScenarioSpec, turbine: Turbine, reading: Reading) -> tuple[Series, Series]:
    speed = Series.constant(scenario.wind_speed)
    direction = Series.constant(scenario.wind_direction)
    part = part_of(scenario, "scenario", "wind_")
    if scenario.wind_file:
        wind = tables.read_wind(scenario.wind_file, part, turbine.hub_height)
        reading.add("scenario.wind_file", wind)
        speed = Series(wind.time, wind.speed)
        if wind.direction is not None:
            direction = Series(wind.time, wind.direction)
    return speed, direction


def _check_turbine_numbers(spec: Spec, count: int) -> None:
    lists: dict[str, Sequence[object]] = {
        "scenario.events": spec.scenario.events,
        "controller.yaw_steps": spec.controller.yaw_steps,
    }
    if np.size(spec.scenario.vane_bias) not in (1, count):
        raise InputError(f"scenario.vane_bias: give one value, or one for each of {count} turbines")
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
