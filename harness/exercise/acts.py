"""The exercise's runs: their weather, references, parameters and faults."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from harness.hosts.servo import COLLECTIVE, PITCH_MODE
from harness.hosts.swap import NAME_LENGTH
from harness.loop.driver import Signals
from modelspec.cases.case import Series
from modelspec.modelling.controller import Controller
from modelspec.services import CHARGE, FREQUENCY
from modelspec.signals import MEASUREMENTS
from modelspec.spec.events import SensorFault, Trip

# s. Coarse, to keep it short; and not 1, by which a product is the same as a quotient.
STEP, PERIOD = 0.25, 1.25
_SPEEDS = ("generator_speed", "rotor_speed")
_FAULT_TIME = 3.0  # s from one sensor's fault to the next
_RETUNING = 0.08
_UNEVEN = (0.1, 0.5, 0.62, 0.9)  # of rated power; each step of levelling passes one of them
_UNTOUCHED = ("solver_", "farm_period", "max_pitch", "rated_speed", "overspeed_trip")
_SWITCHED_ON = {"delta": 0.15, "share_following": 0.6, "shortfall_gain": 0.6}
_SWITCHED_ON |= {"ipc_gain": 0.2, "tower_notch_depth": 0.3, "nod_notch_depth": 0.6}
_SWITCHED_ON |= {"pitch_gain_relief": 0.2, "gain_without_nod": 0.7, "shaft_frequency": 3.0}
_SWITCHED_ON |= {"torque_holding": 0.8}


@dataclass(frozen=True)
class Act:
    name: str
    controller: Controller  # with this run's case and parameters
    entries: dict[str, float]  # of DISCON.IN, which differ from the user's
    distort: Callable[[float, Signals], Signals] | None = None
    restarts: Sequence[float] = ()  # s, at which it is saved and restored
    records: dict[int, float] = field(default_factory=dict)  # by which this host differs
    start_time: float = 0.0  # s, on the host's clock
    is_logged: bool = False


def acts_for(controller: Controller) -> list[Act]:
    storm = [_storm(controller)] if controller.case.turbine.has_rotor else []
    uneven = [_uneven(controller, share) for share in (0.475, 0.54)]
    return [_weather(controller), _faults(controller), *_starts(controller), *uneven, *storm]


def _weather(controller: Controller) -> Act:
    """From a storm to a calm and back, with references from nothing to more than the rating."""
    wind = [
        (0, 0.7),
        (14, 0.7),
        (24, 2.1),
        (44, 2.1),
        (52, 0.5),
        (85, 0.25),
        (92, 0.06),
        (100, 0.06),
        (108, 1.05),
        (150, 1.2),
    ]
    share = [
        (0, 0.12),
        (6, 0.12),
        (7, 0),
        (12, 0.01),
        (20, 0.5),
        (28, 0.5),
        (29, 1.1),
        (38, 0.995),
        (39, 0.05),
        (46, 0.05),
        (47, 0.8),
        (100, 0.8),
        (115, 0.1),
        (130, 0.3),
        (150, 0.9),
    ]
    turn = [(0, 0), (1, 0), (3, 9), (40, 9), (43, -12), (100, -12), (102, 3)]
    # A warning, a fault too soon after it for another, and one late enough.
    blips = [_fault("power", "nan", start, STEP) for start in (1, 8, 70)]
    changed = _changed(controller, 150, wind, share, turn, blips, {"farm_period": PERIOD})
    return Act(
        "the exercise's weather",
        changed,
        {"farm_period": PERIOD},
        _unmeasured_at_first,
        (9.25, 60, 95.5),
    )


def _faults(controller: Controller) -> Act:
    """Each sensor fails in each way and recovers, with every parameter moved off its value."""
    events: list[Any] = []
    time = 2.0
    for fault in ("frozen", "nan", "zero", "spike"):
        for place, name in enumerate(controller.checked_measurements):
            # No other sensor stands in for the newer ones, so they can fail along with the first.
            is_newer = MEASUREMENTS[name].since > 1
            start = time - _FAULT_TIME * (len(controller.checked_measurements) - place) * is_newer
            # The farm's last turbine stays sound, where it has several.
            events += [
                _fault(name, fault, start, _FAULT_TIME - 1, each) for each in _hit(controller)
            ]
            time += _FAULT_TIME * (not is_newer)
    for names, fault, duration, rest in (
        (("power", "generator_torque"), "frozen", 3, 1),
        (("power", "generator_torque"), "nan", 1, 1),
        (_SPEEDS, "nan", 0.5, 1),
        (_SPEEDS, "frozen", 5, 6),
    ):
        events += [_fault(name, fault, time, duration) for name in names]
        time += duration + rest
    drifting, time = time, time + 24
    events += [_fault(name, "zero", time, 9, each) for name in _SPEEDS for each in _hit(controller)]
    events.append(Trip(kind="trip", turbine=controller.case.count, start=time + 12, duration=8))
    end = time + 32

    def distort(now: float, measured: Signals) -> Signals:
        """One speed drifts, then the other, and then both with the power: an overspeed."""
        generator, rotor, both = (
            np.interp(now - drifting - start, [0, 2, 3, 6], [0, 1, 1, 0]) for start in (0, 7, 14)
        )
        for name, factor in {
            "generator_speed": 1 + 0.16 * generator + 0.5 * both,
            "rotor_speed": 1 + 0.16 * rotor + 0.5 * both,
            "power": 1 + 0.5 * both,
        }.items():
            measured[name] = measured[name] * factor
        return measured

    instants = np.arange(0, end, 2.5)
    share = list(zip(instants, np.resize([0.3, 0.75, 0.5, 0.9], len(instants)), strict=True))
    wind = list(zip(instants, np.resize([1.25, 1.5, 1.3], len(instants)), strict=True))
    turn = [(0, 0), (10, 0), (11, 20), (60, 20), (61, 0), (end - 30, 0), (end, 365)]
    rated = controller.case.rated_power
    entries = _retuned(controller) | {"power_limit": 0.8 * rated, "ramp_rate": 0.12 * rated}
    entries |= {
        "farm_period": PERIOD,
        "frozen_time": 0.5,
        "vane_filter_time": 1.5,
        "delta_averaging": 30,
    }
    changed = _changed(controller, end, wind, share, turn, events, entries)
    return Act(
        "the exercise's faults",
        changed,
        entries,
        distort,
        (4.5, drifting - 7, drifting + 16.5, time + 0.5),
    )


def _starts(controller: Controller) -> list[Act]:
    """Sensors that are dead from the first call, in hosts that differ from OpenFAST."""
    wind, share, turn = [(0, 0.85)], [(0, 0.33), (10, 0.95)], [(0, 0), (2, 15)]
    entries = {"farm_period": PERIOD, "yaw_clockwise": 1, "vane_filter_time": 0.5}
    if "aligned_margin" in controller.values:
        entries["aligned_margin"] = 0
    dead = [_fault("rotor_speed", "zero", 0, 3), _fault("pitch", "nan", 0, 1)]
    unnamed = _changed(controller, 10, wind, share, turn, dead, entries)
    blind = [_fault(name, "nan", 0, 0.5, 1) for name in (*_SPEEDS, "generator_torque")]
    logged = _changed(controller, 5, wind, share, turn, blind, {"farm_period": PERIOD})
    records = {NAME_LENGTH: 0.0, PITCH_MODE: COLLECTIVE}
    return [
        Act("the exercise's other host", unnamed, entries, records=records, start_time=64.0),
        Act(
            "the exercise's blind start",
            logged,
            {"farm_period": PERIOD},
            restarts=(2.0,),
            is_logged=True,
        ),
    ]


def _uneven(controller: Controller, share: float) -> Act:
    """Turbines that start far apart in power, and are to give less in all, or more."""
    entries = {"farm_period": PERIOD, "power_limit": share * controller.case.rated_power}

    def distort(_: float, measured: Signals) -> Signals:
        for name in measured.keys() & {"power", "generator_torque"}:
            measured[name] = measured[name] * np.resize(_UNEVEN, controller.case.count)
        return measured

    changed = _changed(controller, 2 * PERIOD, [(0, 1.5)], [(0, share)], [(0, 0)], [], entries)
    return Act("the exercise's uneven start", changed, entries, distort)


def _storm(controller: Controller) -> Act:
    """From feather, up through the speed band, into a storm's stop and out, and to no demand."""
    turbine = controller.case.turbine
    entries = {
        "farm_period": PERIOD,
        "storm_wind": 1.4 * turbine.rated_wind,
        "storm_filter_time": 2.0,
        "stop_delay": 2.0,
        "start_up_rate": 0.1 * turbine.rated_generator_speed,
        "max_pitch_rate": 0.2,
        "speed_band_low": 0.55 * turbine.rated_generator_speed,
        "speed_band_high": 0.65 * turbine.rated_generator_speed,
    }
    wind = [(0, 0.5), (10, 0.5), (14, 1.2), (24, 1.3), (30, 1.9), (36, 1.9), (38, 1)]
    share = [(0, 0.9), (50, 0.9), (51, 0), (58, 0), (59, 0.5)]
    changed = _changed(controller, 62, wind, share, [(0, 0)], [], entries)
    changed.case = changed.case.with_scenario(start="feathered")
    return Act("the exercise's storm", changed, entries, restarts=(35.0,))


def _unmeasured_at_first(time: float, measured: Signals) -> Signals:
    """As in OpenFAST."""
    for name in ("power", "generator_torque") if time == 0 else ():
        measured[name] = np.zeros_like(measured[name])
    return measured


def _fault(
    name: str, fault: Any, start: float, duration: float, turbine: int | None = None
) -> SensorFault:
    return SensorFault(
        kind="sensor", signal=name, fault=fault, start=start, duration=duration, turbine=turbine
    )


def _hit(controller: Controller) -> range:
    return range(1, min(max(controller.case.count, 2), 3))


def _retuned(controller: Controller) -> dict[str, float]:
    """So that a parameter which the library ignores, or takes for another, shows."""
    random, entries = np.random.default_rng(1), {}
    for name, each in controller.wiring.parameters.items():
        value = controller.values[name] * (1 - random.uniform(_RETUNING / 4, _RETUNING))
        if each.low < each.high and not name.startswith(_UNTOUCHED):
            entries[name] = float(np.clip(_SWITCHED_ON.get(name, value), each.low, each.high))
    return entries


# Over the share of an act: Hz from nominal, with a dropout; and a battery's charge, if measured.
_HERTZ = [(0.1, 0), (0.13, -0.71), (0.3, -0.71), (0.5, 0.73), (0.6, 0.3), (0.601, -31), (0.7, -0.3)]
_CHARGES = [(0.3, -1), (0.301, 0.5), (0.5, 0.011), (0.8, 0.993), (0.801, -1)]
Points = Sequence[tuple[float, float]]


def _changed(
    controller: Controller,
    duration: float,
    wind: Points,
    share: Points,
    turn: Points,
    events: list[Any],
    entries: dict[str, float],
) -> Controller:
    """`wind` is in rated winds, `share` in the farm's rated power, and `turn` in degrees."""

    def series(points: Points, scale: float, base: float = 0.0) -> Series:
        time, values = np.array(points, float).T
        return Series(time, base + scale * values)

    case = controller.case.with_scenario(
        duration=float(duration),
        step=STEP,
        log_step=STEP,
        events=events,
        turbulence=0.1,
        sensor_noise=1.0,
        seed=1,
        start="running",
    )
    signals = {name: _swept(each, duration) for name, each in case.signals.items()}
    if case.support:
        signals[FREQUENCY] = series([(x * duration, y) for x, y in _HERTZ], 1, case.support.nominal)
    if case.spec.battery:
        signals[CHARGE] = series([(x * duration, y) for x, y in _CHARGES], 1)
    changed = copy(controller)
    changed.values = controller.values | entries
    changed.case = replace(
        case,
        spec=case.spec.model_copy(update={"parameters": changed.values}),
        wind_speed=series(wind, case.turbine.rated_wind),
        wind_direction=series(turn, 1.0, case.spec.controller.design_direction),
        signals=signals | {"reference": series(share, case.rated_power)},
    )
    return changed


def _swept(signal: Series, duration: float) -> Series:
    """A user's own input goes as far again beyond its range, each way."""
    low, high = signal.values.min(), signal.values.max()
    beyond = max(high - low, 0.01 * abs(high)) or 1.0
    return Series(np.linspace(0, duration, 4), np.array([high, high + beyond, low - beyond, low]))
