"""Calls the farm step of a built library through its wg_ API, as a park controller would."""

from collections.abc import Mapping
from ctypes import c_double, c_size_t, c_void_p, create_string_buffer
from pathlib import Path
from typing import Self

import numpy as np

from harness.hosts.images import Images
from harness.loop.driver import Signals
from modelspec.arrays import Array
from modelspec.errors import ToolError
from modelspec.modelling.controller import Controller

_SPARE = 16  # doubles, for what a structure holds beyond its named members


def _address(array: Array) -> c_void_p:
    return c_void_p(array.ctypes.data)


class FarmStep:
    def __init__(self, controller: Controller, library: Path) -> None:
        self._case, self._wiring = controller.case, controller.wiring
        self._images = Images(library, 1)
        api = self._api = self._images.loaded[0]
        api.wg_size.restype, api.wg_init.restype = c_size_t, c_void_p
        self._memory = create_string_buffer(api.wg_size())
        parameters = np.zeros(len(controller.values) + _SPARE)
        api.wg_default_parameters(_address(parameters))
        size, step = c_size_t(len(self._memory)), c_double(self._case.spec.scenario.step)
        self._controller = c_void_p(api.wg_init(self._memory, size, _address(parameters), step))
        if not self._controller:
            self._images.close()
            raise ToolError(f"{library}: the controller could not be set up")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._api.wg_release(self._controller)
        self._images.close()

    def __call__(self, time: float, samples: Mapping[str, Array]) -> Signals:
        """The set-points, with `farm_reference`, `solver_iterations` and `status`."""
        case, wiring = self._case, self._wiring
        period = case.spec.controller.period
        ahead = [
            case.signals[each.series](time + np.arange(each.size) * (each.spacing or period))
            for each in wiring.inputs.values()
        ]
        inputs = np.concatenate([[time], *ahead])
        given = np.column_stack([samples[name] for name in wiring.samples]).astype(float, order="C")
        setpoints, report = np.zeros((case.count, len(wiring.setpoints))), np.zeros(_SPARE)
        status = self._api.wg_farm_step(
            self._controller, *map(_address, (inputs, given, setpoints, report))
        )
        told = {"farm_reference": report[0], "solver_iterations": report[1], "status": status}
        return dict(zip(wiring.setpoints, setpoints.T, strict=True)) | {
            name: np.full(case.count, float(value)) for name, value in told.items()
        }
