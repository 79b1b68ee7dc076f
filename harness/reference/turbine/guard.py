"""One call of every turbine: its laws, between the guards that the library promises."""

from collections.abc import Callable, Mapping

import numpy as np

from harness.compiled import Record, Records, as_table, clip, compiled, inner, record, records
from harness.loop.driver import Signals, Status
from harness.reference.own import RUNS
from harness.reference.turbine.elements import slew
from harness.reference.turbine.given import given_to_laws
from harness.reference.turbine.sensors import (
    FINDINGS,
    GENERATOR,
    PITCH,
    VANE,
    check,
    lasted,
    make_sensors,
)
from modelspec.arrays import Array
from modelspec.modelling.controller import Controller
from modelspec.physics.fleet import Fleet
from modelspec.signals import COMMANDS, MEASUREMENTS, MOST_OFFSET, TurbineState

# From its inputs and its own last results, and which turbines start afresh, to new results.
TurbineLaw = Callable[[Signals, Array], Signals]
_TOLD = (*COMMANDS, "turbine_state")
_GUARD = record(
    *_TOLD,
    *("blind", "calm", "too_fast", "safety_stop"),
    status=int,
    **dict.fromkeys(("started", "tries", "running"), bool),
    **FINDINGS,
)
_BAD_INPUT, _RESTARTED = Status.BAD_INPUT.value, Status.RESTARTED.value
_MISMATCH, _SAFETY_STOP = Status.MISMATCH.value, Status.SAFETY_STOP.value
_EMERGENCY = float(TurbineState.EMERGENCY)


class GuardedTurbines:
    def __init__(self, controller: Controller, law: TurbineLaw) -> None:
        case = self._case = controller.case
        self._law, self._given = law, given_to_laws(case, controller.values)
        self._names, self._sensors = controller.checked_measurements, make_sensors(controller)
        self._rows = np.flatnonzero([name in self._names for name in MEASUREMENTS])
        self._guards = records(case.count, _GUARD, has_speed=True)
        self._told = as_table(self._guards).T[: len(_TOLD)]
        self._wanted = records(case.count, record(*_TOLD))
        self._readings, self._held = self._sensors["reading"].T, self._sensors["held"].T
        self._results: Signals = {}
        self.state = np.zeros(case.count)
        self.commands = {name: np.zeros(case.count) for name in COMMANDS}
        self.samples = {name: np.zeros(case.count) for name in controller.wiring.samples}

    def step(self, measured: Mapping[str, Array], setpoints: Signals) -> Array:
        """Returns each turbine's status."""
        guards = self._guards
        self._readings[self._rows] = [measured[name] for name in self._names]
        _protect(guards, self._sensors, self._given)
        inputs = dict(zip(self._names, self._held[self._rows], strict=True))
        inputs |= setpoints | self.commands | {"safety_stop": guards["safety_stop"].copy()}
        tries, first = inputs.setdefault(RUNS, guards["tries"].copy()), ~guards["running"]
        if self._case.turbine.has_rotor:
            inputs["pitch"] = inputs["pitch"] - self.commands["pitch_offset_1"]
            if not self._results:
                self._assume_first_demand(inputs, first)
        results = self._law(self._results | inputs, first)
        known = inputs | {"turbine_state": self.state} | results
        as_table(self._wanted).T[:] = [known[name] for name in _TOLD]
        numbers = np.concatenate(list(results.values()), axis=None, dtype=float)
        all_ran = _obey(guards, self._sensors, self._wanted, numbers, self._given)
        samples = {name: known[name] for name in self.samples}
        if not all_ran:
            samples = _choose(tries & guards["running"], samples, self.samples)
            results = _choose(tries, results, self._results or _zeros_like(results))
        *commands, self.state = self._told.copy()
        self.commands = dict(zip(COMMANDS, commands, strict=True))
        self._results, self.samples = results, samples
        return guards["status"].copy()

    def _assume_first_demand(self, inputs: Signals, first: Array) -> None:
        unmeasured = inputs[RUNS] & (inputs["generator_torque"] == 0) & (inputs["power"] == 0)
        if unmeasured.any():
            torque = self._law(inputs, first)["torque_demand"]
            unmeasured &= np.isfinite(torque)
            torque = torque.clip(0, self._given["max_torque"])
            power = self._case.turbine.generator_efficiency * torque * inputs["generator_speed"]
            np.putmask(inputs["generator_torque"], unmeasured, torque)
            np.putmask(inputs["power"], unmeasured, power)
            self._held[self._rows] = [inputs[name] for name in self._names]


@compiled
def _protect(guards: Records, sensors: Records, given: Records) -> None:
    p = given[0]
    step, trip, patience = p.interval, p.overspeed_trip, p.speed_loss_time + p.interval
    for k in range(len(guards)):
        t = guards[k]
        check(sensors[k], t, p)
        if p.has_rotor:
            speed = sensors[k, GENERATOR].held
            in_control = t.has_speed and (t.running or not t.started)
            t.blind = 0.0 if in_control else t.blind + step
            t.too_fast = t.too_fast + 1 if t.has_speed and speed > trip else 0.0
            t.calm = t.calm + step if in_control and speed < 0.8 * trip else 0.0
            stays = t.safety_stop != 0 and not lasted(t.calm, patience, step)
            t.safety_stop = stays or t.too_fast >= 2 or lasted(t.blind, patience, step)
        t.tries = t.has_speed or t.safety_stop != 0


@compiled
def _obey(
    guards: Records, sensors: Records, wanted: Records, results: Array, given: Records
) -> bool:
    """`results` has every number that the laws gave, turbine by turbine. Whether all have run."""
    p, all_ran = given[0], True
    for k in range(len(guards)):
        t, to, finite = guards[k], wanted[k], True
        for place in range(k, len(results), len(guards)):
            finite &= np.isfinite(results[place])
        if t.tries:
            t.running = finite
            t.turbine_state = 0.0 if np.isnan(to.turbine_state) else to.turbine_state
        if not (runs := t.tries and finite):
            to.pitch_demand = t.pitch_demand if t.started else sensors[k, PITCH].held
            to.torque_demand, to.disk_thrust_demand = t.torque_demand, t.disk_thrust_demand
        if t.safety_stop or not runs:
            to.pitch_offset_1 = to.pitch_offset_2 = to.pitch_offset_3 = to.yaw_rate = 0.0
        if not sensors[k, VANE].trusted:
            to.yaw_rate = 0.0
        if t.safety_stop:
            unloaded = t.torque_demand - p.max_pitch_rate * p.interval / 0.35 * p.max_torque
            to.pitch_demand, to.torque_demand = p.max_pitch, min(to.torque_demand, unloaded)
            t.turbine_state = _EMERGENCY
        _limit(t, to, p)
        t.status = _BAD_INPUT * t.implausible + _RESTARTED * (t.tries and not finite)
        t.status += _MISMATCH * t.distrusted + _SAFETY_STOP * (t.safety_stop != 0)
        t.started, all_ran = True, all_ran and runs
    return all_ran


@inner
def _limit(t: Record, to: Record, p: Record) -> None:
    step = p.interval if t.started else np.inf
    last, torque = t.pitch_demand, slew(to.torque_demand, t.torque_demand, p.max_torque_rate * step)
    t.pitch_demand = clip(
        slew(to.pitch_demand, last, p.max_pitch_rate * step), p.min_pitch, p.max_pitch
    )
    t.torque_demand = clip(torque, 0.0, p.max_torque)
    t.yaw_rate = clip(to.yaw_rate, -p.max_yaw_rate, p.max_yaw_rate)
    t.disk_thrust_demand = clip(to.disk_thrust_demand, 0.0, 2.0)
    if t.started:
        t.pitch_offset_1 = _offset(to.pitch_offset_1, t.pitch_demand, last + t.pitch_offset_1, p)
        t.pitch_offset_2 = _offset(to.pitch_offset_2, t.pitch_demand, last + t.pitch_offset_2, p)
        t.pitch_offset_3 = _offset(to.pitch_offset_3, t.pitch_demand, last + t.pitch_offset_3, p)


@inner
def _offset(wanted: float, collective: float, last: float, p: Record) -> float:
    """The blade itself, whose `last` demand is given, must keep to the limits."""
    blade = collective + clip(wanted, -MOST_OFFSET, MOST_OFFSET)
    return (
        clip(slew(blade, last, p.max_pitch_rate * p.interval), p.min_pitch, p.max_pitch)
        - collective
    )


class MixedTurbines:
    """Each type's guards run the whole farm, and answer for their own turbines."""

    def __init__(self, fleet: Fleet, guards: list[GuardedTurbines]) -> None:
        self._fleet, self._guards = fleet, guards
        self._gather()

    def step(self, measured: Mapping[str, Array], setpoints: Signals) -> Array:
        statuses = []
        for place, guard in enumerate(self._guards):
            own = self._fleet.stand_ins(place)
            given = ({name: x[own] for name, x in each.items()} for each in (measured, setpoints))
            statuses.append(guard.step(*given))
        self._gather()
        return self._fleet.choose(statuses)

    def _gather(self) -> None:
        self.commands = self._fleet.merge([each.commands for each in self._guards])
        self.samples = self._fleet.merge([each.samples for each in self._guards])
        self.state = self._fleet.choose([each.state for each in self._guards])


def _zeros_like(signals: Signals) -> Signals:
    return {name: np.zeros_like(values) for name, values in signals.items()}


def _choose(mask: Array, new: Signals, old: Signals) -> Signals:
    return {name: np.where(mask, values, old[name]) for name, values in new.items()}
