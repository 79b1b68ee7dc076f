"""When the reference's laws run, and what a host is told: the library's contract, in NumPy."""

from collections.abc import Callable, Mapping

import numpy as np

from harness.hosts.link import Link, link_faults
from harness.hosts.swap import AT_REST, BLADES, LOGGED_NAME
from harness.loop.driver import Signals, Status
from harness.reference.farm import FarmDecision
from harness.reference.own import RUNS
from harness.reference.recorder import Recorder
from harness.reference.turbine.guard import GuardedTurbines, MixedTurbines, TurbineLaw
from harness.reference.turbine.sensors import lasted
from modelspec.arrays import Array
from modelspec.modelling.controller import Controller
from modelspec.modelling.recording import recorded
from modelspec.services import FREQUENCY
from modelspec.signals import PITCH_OFFSETS

# From the time, the samples, the set-points in force, and the steps since it last started.
FarmLaw = Callable[[float, Signals, Signals, int], FarmDecision]
_TURBINE_FAULTS = Status.BAD_INPUT | Status.RESTARTED | Status.MISMATCH | Status.SAFETY_STOP
_TURBINE_FAULTS |= Status.NO_FREQUENCY
_FARM_FAULTS = Status.SOLVER_CAPPED | Status.FALLBACK | Status.UNREACHABLE


class Reference:
    def __init__(self, controller: Controller, turbines: list[TurbineLaw], farm: FarmLaw) -> None:
        """`turbines` has a law for each type."""
        case = self._case = controller.case
        types, wanted = controller.in_each_type(), recorded(controller)
        self._recorders = [Recorder(each, "turbine", wanted) for each in types]
        self._farm_recorder = Recorder(controller, "farm", wanted)
        laws = map(Recorder.around, self._recorders, turbines)
        self._watches = [_StatusWatch(controller, law) for law in laws]
        guards = list(map(GuardedTurbines, types, self._watches))
        self._turbines = MixedTurbines(case.fleet, guards) if guards[1:] else guards[0]
        self._farm = farm
        self._period = controller.values["farm_period"]
        self._calls_per_period = round(self._period / case.spec.scenario.step)
        self._limits = controller.wiring.setpoints
        self._samples = self._turbines.samples
        # What the farm last sent, and what has reached the turbines.
        self._sent = {
            name: np.full(case.count, each.initial) for name, each in self._limits.items()
        }
        self._sent |= dict.fromkeys(("farm_reference", "status"), np.zeros(case.count))
        self._received = dict(self._sent)
        self._link = Link(case, 1 + len(self._sent)) if link_faults(case) else None
        self._warnings = _Warnings(case.count, case.spec.scenario.step)
        at_rest = AT_REST | {"load_request": 4.0}
        self._at_rest = {name: np.full(case.count, value) for name, value in at_rest.items()}
        self._calls = self._farm_steps = 0
        self._follows = False

    def follow(self, library: Mapping[str, Array]) -> None:
        """From now on the farm's results are the library's, and only the turbines are its own."""
        self._follows = True
        self._farm_recorder.forget()
        self._received = {name: library[name[:LOGGED_NAME]] for name in self._sent}
        self._received["status"] = library["status"].astype(int) & ~_TURBINE_FAULTS.value

    def step(self, time: float, measured: Mapping[str, Array]) -> Signals:
        periods, since = divmod(self._calls - 1, self._calls_per_period)
        if self._calls and not since and not self._follows:
            self._farm_step(periods * self._period)
        if self._link:
            arrived, *rows = self._link.receive(time).T
            for name, row in zip(self._sent, rows, strict=True):
                self._received[name] = np.where(arrived > 0, row, self._received[name])
        turbines, received = self._turbines, self._received
        if self._case.support:
            hertz = self._case.signals[FREQUENCY](self._calls * self._case.spec.scenario.step)
            received = received | {"local_frequency": np.full(self._case.count, hertz)}
        status = turbines.step(measured, {name: received[name] for name in self._limits})
        own = status
        if self._watches[0].bits:
            raised = self._case.fleet.choose([watch.raised for watch in self._watches])
            own = own | raised * (own & Status.RESTARTED.value == 0)
        status = own | received["status"].astype(int)
        if self._calls % self._calls_per_period == 0:
            self._samples = turbines.samples
        self._calls += 1
        blades = {
            blade: turbines.commands["pitch_demand"] + turbines.commands[offset]
            for blade, offset in zip(BLADES, PITCH_OFFSETS, strict=True)
        }
        told = {
            "status": status,
            "turbine_state": turbines.state,
            "warning": self._warnings(status, own),
        }
        told |= self._farm_recorder.values
        if self._recorders[0].values:
            told |= self._case.fleet.merge([each.values for each in self._recorders])
        return turbines.samples | turbines.commands | blades | self._at_rest | received | told

    def _farm_step(self, time: float) -> None:
        if self._link and time == 0:
            return  # a super-controller has no samples yet
        samples, count = self._samples, self._case.count
        if self._link:
            samples = {name: _single(values) for name, values in samples.items()}
        in_force = {name: self._sent[name] for name in self._limits}
        decision = self._farm(time, samples, in_force, self._farm_steps)
        self._farm_recorder.after(decision, self._farm_steps)
        self._farm_steps += 1
        wanted, status = decision.setpoints, Status.UNREACHABLE * decision.unreachable
        if wanted is None:
            available = samples["available_power"]
            wanted = {"power_demand": decision.reference * available / max(available.sum(), 1.0)}
            if self._case.spec.controller.traits.steers:
                wanted["yaw_offset"] = np.zeros(count)
            self._farm_steps, status = 0, Status.FALLBACK
        self._sent = self._sent | {
            name: np.broadcast_to(values, count).clip(each.low, each.high)
            for name, each in self._limits.items()
            if (values := wanted.get(name)) is not None
        }
        self._sent["farm_reference"] = np.full(count, decision.reference)
        self._sent["status"] = np.full(count, float(status))
        if self._link:
            self._link.send(time, _single(np.column_stack([np.ones(count), *self._sent.values()])))
        else:
            self._received = self._sent


class _StatusWatch:
    """A turbine's law, and the status bits that its blocks have raised on the last call."""

    def __init__(self, controller: Controller, law: TurbineLaw) -> None:
        self.bits = {name: Status[bit].value for name, bit in controller.status_signals.items()}
        self._law, self.raised = law, np.zeros(controller.case.count, int)

    def __call__(self, signals: Signals, first: Array) -> Signals:
        results = self._law(signals, first)
        if self.bits:
            each = [bit * (results[name] != 0) for name, bit in self.bits.items()]
            self.raised = np.bitwise_or.reduce(each) * signals[RUNS]
        return results


class _Warnings:
    """Each fault is told once, one to a call, and again only after a minute without any."""

    def __init__(self, count: int, step: float) -> None:
        self._step = step
        self._told, self._calm = np.zeros((2, count), int)
        # The farm's own faults are told by its first turbine.
        self._tells = _TURBINE_FAULTS.value + _FARM_FAULTS.value * (np.arange(count) == 0)

    def __call__(self, status: Array, own: Array) -> Array:
        if not (status.any() or self._told.any()):
            return np.zeros_like(status)
        self._calm = (self._calm + (self._told > 0)) * (status == 0)
        self._told[lasted(self._calm * self._step, 60, self._step)] = 0
        untold: Array = (own | status & self._tells) & ~self._told
        self._told |= untold & -untold
        return 1 * (untold > 0)


def _single(values: Array) -> Array:
    return values.astype(np.float32).astype(float)
