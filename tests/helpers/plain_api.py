"""The wg_ API of a built library, as a park controller would call it."""

from ctypes import byref, c_double, c_size_t, c_void_p, create_string_buffer

import numpy as np

from harness.hosts.images import Images
from modelspec.signals import COMMANDS, MEASUREMENTS


def rows_of(array):
    return [c_void_p(row.ctypes.data) for row in array]


class PlainApi:
    def __init__(self, built, spare_bytes=0, parameters=None):
        self.images = Images(built.library.path, 1)
        api = self.api = self.images.loaded[0]
        api.wg_size.restype, api.wg_init.restype = c_size_t, c_void_p
        self.memory = create_string_buffer(api.wg_size() + spare_bytes)
        given = parameters or {}
        parameters, step = (c_double * 200)(), c_double(built.case.spec.scenario.step)
        api.wg_default_parameters(byref(parameters))
        for name, value in given.items():
            parameters[list(built.controller.values).index(name)] = value
        size = c_size_t(len(self.memory))
        self.controller = c_void_p(api.wg_init(self.memory, size, parameters, step))
        wiring = built.controller.wiring
        self.names = [
            list(each) for each in (MEASUREMENTS, wiring.setpoints, COMMANDS, wiring.samples)
        ]
        self.arrays = [np.zeros((wiring.count, len(names))) for names in self.names]
        self.pointers = list(enumerate(zip(*map(rows_of, self.arrays), strict=True)))
        self.inputs = np.zeros(1 + built.controller.preview)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.api.wg_release(self.controller)
        self.images.close()

    def fill(self, which, signals):
        for column, name in enumerate(self.names[which]):
            self.arrays[which][:, column] = signals.get(name, 0.0)

    def turbine_steps(self, signals):
        """From measurements and set-points to commands and samples."""
        self.fill(0, signals)
        self.fill(1, signals)
        for turbine, pointers in self.pointers:
            self.api.wg_turbine_step_full(self.controller, turbine, *pointers)
        outputs = np.hstack(self.arrays[2:]).T
        return dict(zip(self.names[2] + self.names[3], outputs, strict=True))

    def states(self):
        return np.array([self.api.wg_turbine_state(self.controller, k) for k, _ in self.pointers])

    def farm_step(self, reference, samples):
        """Returns the status and the power demands."""
        self.fill(3, samples)
        self.inputs[1:] = reference
        pointers = (
            c_void_p(each.ctypes.data) for each in (self.inputs, self.arrays[3], self.arrays[1])
        )
        return self.api.wg_farm_step(self.controller, *pointers, None), self.arrays[1][:, 0].copy()
