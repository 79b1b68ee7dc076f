"""The Python client."""

import json
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Self

import numpy as np

from harness.bridge.calls import FarmCall, TurbineCall
from harness.bridge.wire import BridgeError, Kind, Wire
from harness.loop.driver import Signals
from modelspec.arrays import Array
from modelspec.errors import InputError, suggest
from modelspec.signals import MEASUREMENTS

FarmLoop = Callable[[FarmCall], None]
TurbineLoop = Callable[[TurbineCall], None]


class BridgeClient:
    """`with` initialises it, and stops the host's run if the block ends before that does."""

    def __init__(self, port: int = 5905, address: str = "127.0.0.1", timeout: float = 100) -> None:
        """`timeout` is in s, for connecting and for each call."""
        self.mode, self.turbines = "", 0
        self._place = address, port, timeout
        self._about: dict[str, Any] = {}
        self._wire: Wire | None = None

    def __enter__(self) -> Self:
        self.initialise()
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        self.stop(f"{type(error).__name__}: {error}" if error else "its program has ended")

    def initialise(self) -> None:
        """Waits for the host, which may start before or after this."""
        self._wire = Wire(*self._place)
        kind, _, content = self._wire.hear()
        if kind != Kind.HELLO:
            raise BridgeError("the bridge did not start with its greeting")
        self._about = json.loads(content)
        self.mode, self.turbines = self._about["mode"], self._about["turbines"]

    def receive(self) -> TurbineCall | FarmCall | None:
        """The next call, from whichever turbine makes it. None once the host has finished."""
        kind, turbine, content = self._connected().hear()
        if kind == Kind.END:
            self._connected().close()
            self._wire = None
            return None
        if kind == Kind.TURBINE and 1 <= turbine <= self.turbines and len(content) % 4 == 0:
            return TurbineCall(turbine, np.frombuffer(content, "<f4").copy())
        if kind == Kind.FARM:
            return self._farm_call(content)
        raise BridgeError(f"the bridge sent {len(content)} bytes of kind {kind}, turbine {turbine}")

    def send(self, call: TurbineCall | FarmCall) -> None:
        if isinstance(call, TurbineCall):
            self._connected().tell(Kind.REPLY, call.turbine, call.swap.astype("<f4").tobytes())
            return
        names = [each["name"] for each in self._about["setpoints"]]
        for name in call.setpoints.keys() - names:
            raise InputError(f"unknown set-point '{name}'; {suggest(name, names)}")
        rows = np.array([np.broadcast_to(call.setpoints[name], self.turbines) for name in names])
        self._connected().tell(Kind.REPLY, 0, rows.astype("<f8").T.tobytes())

    def stop(self, reason: str = "stopped by the user") -> None:
        """The host's call gets a negative aviFAIL, and the reason."""
        if self._wire:
            with suppress(BridgeError):
                self._wire.tell(Kind.STOP, 0, reason.encode(errors="replace")[:800])
            self._wire.close()
            self._wire = None

    def serve(
        self,
        farm_loop: FarmLoop | None = None,
        turbine_loop: TurbineLoop | None = None,
        farm_period: float = 1.0,
    ) -> None:
        """Answers every call until the host has finished.

        In swap mode, `farm_loop` gets the measurements of every `farm_period` seconds, and what
        it leaves in its set-points reaches `turbine_loop` from the next call on.
        """
        if (turbine_loop if self.mode == "swap" else farm_loop) is None:
            needed = "turbine_loop" if self.mode == "swap" else "farm_loop"
            raise InputError(f"this bridge is in {self.mode} mode, which needs a {needed}")
        schedule = _FarmSchedule(self.turbines, farm_period, farm_loop) if farm_loop else None
        while call := self.receive():
            if isinstance(call, FarmCall):
                assert farm_loop
                farm_loop(call)
            else:
                assert turbine_loop
                if schedule:
                    schedule.note(call)
                turbine_loop(call)
            self.send(call)

    def _connected(self) -> Wire:
        if not self._wire:
            raise BridgeError("not connected: the run has ended, or initialise() was not called")
        return self._wire

    def _farm_call(self, content: bytes) -> FarmCall:
        counts = {"inputs": 1, "samples": self.turbines, "setpoints": self.turbines}
        widths = {group: [each["size"] for each in self._about[group]] for group in counts}
        sizes = [count * sum(widths[group]) for group, count in counts.items()]
        if len(content) != 8 * sum(sizes):
            raise BridgeError(f"the bridge sent {len(content)} bytes, and not {8 * sum(sizes)}")
        groups = {}
        parts = np.split(np.frombuffer(content, "<f8"), np.cumsum(sizes)[:-1])
        for (group, count), part in zip(counts.items(), parts, strict=True):
            columns = np.split(part.reshape(count, -1), np.cumsum(widths[group])[:-1], axis=1)
            names = (each["name"] for each in self._about[group])
            groups[group] = {name: x.flatten() for name, x in zip(names, columns, strict=True)}
        return FarmCall(float(groups["inputs"].pop("time")[0]), **groups)


class _FarmSchedule:
    """The farm loop in swap mode, on the timetable of a compiled library."""

    def __init__(self, count: int, period: float, farm_loop: FarmLoop) -> None:
        self._period, self._farm_loop = period, farm_loop
        self._calls, self._steps = [0] * count, 0
        self._latest: dict[int, TurbineCall] = {}
        self._setpoints: Signals = {}

    def note(self, call: TurbineCall) -> None:
        own, due = call.turbine - 1, self._steps * max(round(self._period / call.step), 1)
        if self._calls[own] > due:
            if min(self._calls) <= due:
                raise BridgeError(
                    f"turbine {call.turbine} ran ahead of the others; make farm_period "
                    f"({self._period:g} s) a whole multiple of the host's farm step"
                )
            self._farm_step()
        self._latest[own] = call
        self._calls[own] += 1
        call.setpoints = {name: float(values[own]) for name, values in self._setpoints.items()}

    def _farm_step(self) -> None:
        calls = [self._latest[own] for own in range(len(self._calls))]
        swaps: Array = np.array([call.swap for call in calls], float)
        samples = {
            name: swaps[:, each.record - 1]
            for name, each in MEASUREMENTS.items()
            if each.record <= swaps.shape[1]
        }
        farm = FarmCall(calls[0].time, {}, samples, self._setpoints)
        self._farm_loop(farm)
        self._setpoints = {
            name: np.broadcast_to(values, len(calls)).copy()
            for name, values in farm.setpoints.items()
        }
        self._steps += 1
