"""One call of every turbine: its laws, between the guards that the library promises."""

from collections.abc import Callable, Mapping

import numpy as np

from harness.loop.driver import Signals, Status
from harness.reference.numbers import clip, slew
from harness.reference.own import RUNS
from harness.reference.sensors import SensorChecks, lasted
from modelspec.arrays import Array
from modelspec.modelling.controller import Controller
from modelspec.physics.fleet import Fleet
from modelspec.signals import COMMANDS, PITCH_OFFSETS, TurbineState

# From its inputs and its own last results, and which turbines start afresh, to new results.
TurbineLaw = Callable[[Signals, Array], Signals]


class GuardedTurbines:
    def __init__(self, controller: Controller, law: TurbineLaw) -> None:
        case = self._case = controller.case
        self._p, self._law, self._step = controller.values, law, case.spec.scenario.step
        self._has_rotor, self._sensors = case.turbine.has_rotor, SensorChecks(controller)
        self._results: Signals = {}
        self._running, self._stopped = np.zeros((2, case.count), bool)
        self._blind, self._too_fast, self._calm = np.zeros((3, case.count))
        self._started, self.state = False, np.zeros(case.count)
        self.commands = {name: np.zeros(case.count) for name in COMMANDS}
        self.samples = {name: np.zeros(case.count) for name in controller.wiring.samples}

    def step(self, measured: Mapping[str, Array], setpoints: Signals) -> Array:
        """Returns each turbine's status."""
        sensors = self._sensors
        sound = sensors(measured, self.commands if self._started else None)
        if self._has_rotor:
            self._protect(sound["generator_speed"])
        tries = sensors.has_speed | self._stopped
        inputs = sound | setpoints | self.commands | {"safety_stop": 1.0 * self._stopped}
        inputs[RUNS] = tries
        if self._has_rotor:
            inputs["pitch"] = sound["pitch"] - self.commands["pitch_offset_1"]
        if self._has_rotor and not self._started:
            self._assume_first_demand(inputs, tries)
        results = self._law(self._results | inputs, ~self._running)
        numbers = np.concatenate(list(results.values()), axis=None).reshape(-1, len(tries))
        finite = np.isfinite(numbers).all(axis=0)
        self._running = np.where(tries, finite, self._running)
        runs = tries & finite
        wanted = self.commands | {name: results[name] for name in COMMANDS if name in results}
        samples = {
            name: results[name] if name in results else inputs[name] for name in self.samples
        }
        if not runs.all():
            held = dict(self.commands)
            if not self._started and "pitch" in sound:
                held["pitch_demand"] = sound["pitch"]
            wanted, samples = _choose(runs, wanted, held), _choose(runs, samples, self.samples)
            results = _choose(tries, results, self._results or _zeros_like(results))
        may_yaw = runs & sensors.trusts("yaw_error") & ~self._stopped
        wanted["yaw_rate"] = np.where(may_yaw, wanted["yaw_rate"], 0.0)
        self.state = results.get("turbine_state", self.state)
        if not (free := runs & ~self._stopped).all():
            wanted |= {name: np.where(free, wanted[name], 0) for name in PITCH_OFFSETS}
            wanted = _choose(self._stopped, self._feathering(wanted), wanted)
            self.state = np.where(self._stopped, TurbineState.EMERGENCY, np.nan_to_num(self.state))
        self._results, self.samples, self.commands = results, samples, self._limited(wanted)
        self._started = True
        return (
            Status.BAD_INPUT.value * sensors.implausible
            + Status.RESTARTED.value * (tries & ~finite)
            + Status.MISMATCH.value * sensors.distrusted
            + Status.SAFETY_STOP.value * self._stopped
        )

    def _protect(self, speed: Array) -> None:
        step, trip, known = self._step, self._p["overspeed_trip"], self._sensors.has_speed
        in_control = known & self._running if self._started else known
        self._blind = (self._blind + step) * ~in_control
        self._too_fast = (self._too_fast + 1) * (known & (speed > trip))
        self._calm = (self._calm + step) * (in_control & (speed < 0.8 * trip))
        patience = self._p["speed_loss_time"] + step
        self._stopped = self._stopped & ~lasted(self._calm, patience, step)
        self._stopped |= (self._too_fast >= 2) | lasted(self._blind, patience, step)

    def _assume_first_demand(self, inputs: Signals, tries: Array) -> None:
        unmeasured = tries & (inputs["generator_torque"] == 0) & (inputs["power"] == 0)
        if unmeasured.any():
            torque = self._law(inputs, ~self._running)["torque_demand"]
            unmeasured &= np.isfinite(torque)
            torque = clip(torque, 0, self._p["max_torque"])
            power = self._case.turbine.generator_efficiency * torque * inputs["generator_speed"]
            np.putmask(inputs["generator_torque"], unmeasured, torque)
            np.putmask(inputs["power"], unmeasured, power)

    def _feathering(self, wanted: Signals) -> Signals:
        p = self._p
        share = p["max_pitch_rate"] * self._step / 0.35
        unloaded = self.commands["torque_demand"] - share * p["max_torque"]
        return wanted | {
            "pitch_demand": np.full_like(unloaded, p["max_pitch"]),
            "torque_demand": np.minimum(wanted["torque_demand"], unloaded),
        }

    def _limited(self, wanted: Signals) -> Signals:
        p, last, step = self._p, self.commands, self._step if self._started else np.inf
        pitch = slew(wanted["pitch_demand"], last["pitch_demand"], p["max_pitch_rate"] * step)
        torque = slew(wanted["torque_demand"], last["torque_demand"], p["max_torque_rate"] * step)
        pitch = clip(pitch, p["min_pitch"], p["max_pitch"])
        offsets, before = (
            np.array([each[name] for name in PITCH_OFFSETS]) for each in (wanted, last)
        )
        if self._started and (offsets.any() or before.any()):
            blades = pitch + clip(offsets, -0.3, 0.3)
            blades = slew(blades, last["pitch_demand"] + before, p["max_pitch_rate"] * step)
            before = clip(blades, p["min_pitch"], p["max_pitch"]) - pitch
        return dict(zip(PITCH_OFFSETS, before, strict=True)) | {
            "pitch_demand": pitch,
            "torque_demand": clip(torque, 0.0, p["max_torque"]),
            "yaw_rate": clip(wanted["yaw_rate"], -p["max_yaw_rate"], p["max_yaw_rate"]),
            "disk_thrust_demand": clip(wanted["disk_thrust_demand"], 0.0, 2.0),
        }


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
