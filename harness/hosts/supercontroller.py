"""The super-controller of FAST.Farm up to 4.0. The host carries the messages, and can lose them."""

import ctypes
from collections.abc import Mapping

import numpy as np

from harness.hosts.discon import DisconHost, Installation, addresses
from harness.hosts.link import Link
from harness.loop.driver import ControllerFailure, Signals
from modelspec.arrays import Array
from modelspec.cases.case import Case

_FATAL = 4
_MESSAGE_SIZE = 1025


class SuperControllerHost(DisconHost):
    entry = "DISCON_SC"
    can_drive = False

    def __init__(self, installation: Installation, case: Case, twins: int = 1) -> None:
        super().__init__(installation, case.count, case.spec.scenario.step, twins, case.turbine)
        self._caller.call_farm.restype = ctypes.c_double
        self._calls_per_period, self._calls = case.calls_per_period, 0
        self._period = case.spec.controller.period
        self._error, self._text = ctypes.c_int(), ctypes.create_string_buffer(_MESSAGE_SIZE)
        self._count, self._zero = ctypes.c_int(case.count), ctypes.c_int(0)
        sizes = [ctypes.c_int() for _ in range(8)]
        for image in self._images.loaded:
            image.sc_init(*map(ctypes.byref, (self._count, *sizes, self._error, self._text)))
            self._check()
        self._sample_size, self._global_size, self._setpoint_size = sizes[1], sizes[6], sizes[7]
        shared, own = self._global_size.value, self._setpoint_size.value
        self._samples = np.zeros((twins, case.count, self._sample_size.value), np.float32)
        self._inbox = np.zeros((twins, case.count, shared + own), np.float32)
        self._link = Link(case, shared + own)
        self._arguments["sample"] = addresses(self._samples)
        self._arguments["from_farm"] = addresses(self._inbox)
        self._arguments["setpoints"] = addresses(self._inbox[..., shared:])

    def step(self, time: float, measured: Mapping[str, Array]) -> Signals:
        periods, since = divmod(self._calls - 1, self._calls_per_period)
        farm_times = self._farm_step(periods * self._period) if self._calls and not since else 0.0
        self._inbox[:] = self._link.receive(time)
        self._calls += 1
        demands = super().step(time, measured)
        # Counted with the last turbine's call, where DISCON would have run it.
        self.times[:, -1] += np.reshape(farm_times, (-1, 1))
        return demands

    def close(self) -> None:
        for image in self._images.loaded:
            image.sc_end(ctypes.byref(self._error), self._text)
        super().close()

    def _farm_step(self, time: float) -> Array:
        count, now = self._count.value, ctypes.c_double(time)
        shared = np.zeros(self._global_size.value, np.float32)
        own = np.zeros((count, self._setpoint_size.value), np.float32)
        at, empty = ctypes.addressof, [ctypes.addressof(self._zero), None]
        times = []
        for twin, samples in enumerate(self._samples):
            arguments = [at(now), at(self._count), *empty * 3]
            arguments += [at(self._sample_size), samples.ctypes.data, *empty * 2]
            arguments += [at(self._global_size), shared.ctypes.data]
            arguments += [at(self._setpoint_size), own.ctypes.data, at(self._error), at(self._text)]
            entry = ctypes.c_void_p(self._images.address(twin, "sc_calcOutputs"))
            times.append(self._caller.call_farm(entry, (ctypes.c_void_p * 20)(*arguments)))
            self._check()
        self._link.send(time, np.hstack([np.tile(shared, (count, 1)), own]))
        return np.array(times)

    def _check(self) -> None:
        if self._error.value >= _FATAL:
            raise ControllerFailure(f"the super-controller failed: {self._text.value.decode()}")
