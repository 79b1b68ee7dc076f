"""The super-controller of FAST.Farm up to 4.0, in that host's order of calls."""

import ctypes

import numpy as np
import pytest
from mock_host import Farm, Stopped, Turbine

from harness.hosts.images import Images


def pointer(array):
    return ctypes.c_void_p(array.ctypes.data)


class LinkedTurbine(Turbine):
    def invoke(self, swap, *rest):
        self.linked_entry(swap, *map(pointer, self.link), *rest)


class SuperController:
    def __init__(self, image, count):
        self.image, self.count = image, ctypes.c_int(count)
        self.sizes = [ctypes.c_int(-1) for _ in range(8)]
        self.call("sc_init", self.count, *self.sizes)
        self.zero, self.to_size, *_, self.shared_size, self.from_size = self.sizes
        self.shared = np.full(self.shared_size.value, np.nan, np.float32)
        self.from_sc = np.full((count, self.from_size.value), np.nan, np.float32)
        self.to_sc = np.zeros((count, self.to_size.value), np.float32)
        self.outputs = [self.shared_size, self.shared, self.from_size, self.from_sc]
        nothing = [self.zero, None]
        self.call(
            "sc_getInitData", self.count, self.zero, *nothing, None, *self.outputs, *nothing * 2
        )

    def call(self, name, *arguments, heed=True):
        error, message = ctypes.c_int(99), ctypes.create_string_buffer(1025)
        given = [
            pointer(each)
            if isinstance(each, np.ndarray)
            else None
            if each is None
            else ctypes.byref(each)
            for each in arguments
        ]
        self.image[name](*given, ctypes.byref(error), message)
        assert error.value in (0, 4)
        if error.value and heed:
            raise Stopped(message.value.decode())

    def arguments(self, time):
        nothing = [self.zero, None]
        return [
            ctypes.c_double(time),
            self.count,
            *nothing * 3,
            self.to_size,
            self.to_sc,
            *nothing * 2,
        ]

    def run(self, farm, seconds, step):
        for number, turbine in enumerate(farm.turbines):
            turbine.link = self.shared, self.from_sc[number], self.to_sc[number]
            turbine.linked_entry = getattr(turbine, "linked_entry", farm.image.DISCON_SC)
        self.call("sc_calcOutputs", *self.arguments(0.0), *self.outputs)
        for time in np.arange(0, seconds, step):
            self.call("sc_updateStates", *self.arguments(time))
            demands = farm.run(step, meet_every=step)
            self.call("sc_calcOutputs", *self.arguments(time + step), *self.outputs, heed=False)
        self.call("sc_end")
        return demands


@pytest.fixture(scope="module")
def built(build):
    return build("boersma6", reference__watts=7e6)


def test_one_image_or_a_copy_each_give_the_same_run(built, monkeypatch):
    with Farm(built, turbine=LinkedTurbine) as farm:
        controller = SuperController(farm.image, 6)
        together = controller.run(farm, 25, step=0.5)
        assert farm.power == pytest.approx(7e6, rel=0.02)
    assert all(0 <= size.value <= 9 for size in controller.sizes) and controller.zero.value == 0

    monkeypatch.setenv("WAKEGEN_DISCON_IN", str(built.library.settings))
    copies = Images(built.library.path, 6)
    with Farm(built, turbine=LinkedTurbine) as farm:
        for turbine, image in zip(farm.turbines, copies.loaded, strict=True):
            turbine.linked_entry = image.DISCON_SC
        assert np.array_equal(SuperController(farm.image, 6).run(farm, 25, step=1.0), together)
    copies.close()


def test_faults_reach_the_host(built):
    with Farm(built) as farm, pytest.raises(Stopped, match="has 4 turbines"):
        SuperController(farm.image, 4)
    with Farm(built, turbine=LinkedTurbine) as farm, pytest.raises(Stopped, match="DT_low"):
        SuperController(farm.image, 6).run(farm, 9, step=3.0)
