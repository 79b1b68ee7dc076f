"""Generated libraries, native or acados, replaying a recording through wg_farm_step.

Their time is the whole farm step: the model's update, the solve and the guards.
"""

import ctypes
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from measurement import Before, Step, Variant
from problems import Recording, controller_for

from codegen.compiling.library import build_helper, build_library
from harness.hosts.images import Images
from harness.loop.driver import Status

_ACADOS: dict[str, dict[str, Any]] = {
    "Riccati, speed mode": {"hpipm_mode": "SPEED"},
    "Riccati, speed mode, warm": {"hpipm_mode": "SPEED", "qp_solver_warm_start": 1},
    "condensed, speed mode": {"hpipm_mode": "SPEED", "qp_solver": "FULL_CONDENSING_HPIPM"},
    "Riccati, speed mode, mu0 1": {"hpipm_mode": "SPEED", "mu0": 1.0},
    "Riccati, balanced": {"hpipm_mode": "BALANCE"},
}


class Generated:
    def __init__(self, recording: Recording, scratch: Path) -> None:
        self._recording, self._scratch = recording, scratch
        helper = build_helper(
            Path(__file__).with_name("farm_step.c").absolute(), scratch / "timer.so"
        )
        self._timed = ctypes.CDLL(str(helper)).timed_farm_step
        self._timed.restype = ctypes.c_double
        self.memory_bytes = 0

    def native(self, tuned: bool = False, **parameters: float) -> Variant:
        folder = self._scratch / f"native{tuned}"
        library = build_library(self._recording.controller, folder, tuned=tuned)
        return "as shipped", partial(self._replay, library.path, parameters)

    def acados_as_shipped(self) -> Variant:
        controller = controller_for(self._recording.kind, self._recording.count, "acados")
        library = build_library(controller, self._scratch / "acados")
        return "as shipped", partial(self._replay, library.path, {})

    def acados(self) -> Iterator[Variant]:
        controller = controller_for(self._recording.kind, self._recording.count, "acados")
        for name, options in _ACADOS.items():
            folder = self._scratch / name.replace(",", "")
            fixed = {"qp_solver": "PARTIAL_CONDENSING_HPIPM", "nlp_solver_type": "SQP_RTI"}
            library = build_library(controller, folder, tuned=True, acados_options=fixed | options)
            for tolerance in (1e-5, 1e-7):
                run = partial(self._replay, library.path, {"solver_tolerance": tolerance})
                yield f"{name}, tolerance {tolerance:g}", run

    def _replay(self, library: Path, changes: dict[str, float], before: Before) -> Iterator[Step]:
        recording, images = self._recording, Images(library, 1)
        api, values = images.loaded[0], recording.controller.values | changes
        api.wg_size.restype, api.wg_init.restype = ctypes.c_size_t, ctypes.c_void_p
        self.memory_bytes = api.wg_size()
        memory, parameters = (
            ctypes.create_string_buffer(self.memory_bytes),
            np.array(list(values.values())),
        )
        controller = api.wg_init(
            memory,
            ctypes.c_size_t(len(memory)),
            ctypes.c_void_p(parameters.ctypes.data),
            ctypes.c_double(0.05),
        )
        setpoints = np.zeros((recording.count, len(recording.controller.wiring.setpoints)))
        report, status = np.zeros(2), ctypes.c_int()
        expected = dict(zip(recording.solves.tolist(), recording.demands, strict=True))
        rated = recording.controller.case.turbine.rated_power
        try:
            for step, given in enumerate(zip(recording.inputs, recording.samples, strict=True)):
                arguments = (ctypes.c_void_p * 5)(
                    controller, *(a.ctypes.data for a in (*given, setpoints, report))
                )
                if step in expected:
                    before()
                seconds = self._timed(api.wg_farm_step, arguments, ctypes.byref(status))
                if step in expected:
                    error = np.abs(setpoints[:, 0] - expected[step]).max() / rated
                    yield Step(
                        seconds, report[1], np.inf if status.value & Status.FALLBACK else error
                    )
        finally:
            api.wg_release(ctypes.c_void_p(controller))
            images.close()
