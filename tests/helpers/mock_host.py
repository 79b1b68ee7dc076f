"""A host written from the swap-array table alone, sharing nothing with the harness."""

import ctypes
import math

import numpy as np

from harness.hosts.images import Images
from modelspec.spec.turbine import TurbineSpec
from modelspec.turbines import make_turbine

NREL = make_turbine(TurbineSpec())
DEMANDS = [41, 42, 43, 44, 46, 47]  # positions of the pitch, torque and yaw-rate demands


class Stopped(Exception):
    pass


class Turbine:
    """A rigid NREL 5 MW, just real enough to keep every loop of a controller busy."""

    def __init__(self, image, settings, name, wind, step=0.05, length=3300):
        self.entry, self.settings, self.name, self.wind = image.DISCON, settings, name, wind
        self.swap = np.zeros(length, np.float32)
        self.step, self.calls, self.speed, self.pitch, self.torque = step, 0, 11.7 * wind, 0.01, 0.0
        self.warnings, self.history, self.faults = [], [], {}

    def call(self, status, file=None):
        file, name = str(file or self.settings).encode(), self.name.encode()
        self.out_name = ctypes.create_string_buffer(name, 2000)
        message, fail = ctypes.create_string_buffer(1025), ctypes.c_int()
        self.set({1: status, 49: 1025, 50: len(file) + 1, 51: len(name) + 1, 64: 2000})
        self.invoke(
            ctypes.c_void_p(self.swap.ctypes.data), ctypes.byref(fail), file, self.out_name, message
        )
        if fail.value < 0:
            raise Stopped(message.value.decode(errors="replace"))
        if fail.value:
            self.warnings.append(message.value.decode())

    def invoke(self, *arguments):
        self.entry(*arguments)

    def set(self, records):
        with np.errstate(over="ignore"):
            for record, value in records.items():
                self.swap[record - 1] = value

    @property
    def power(self):
        return 0.944 * self.torque * self.speed

    def advance(self):
        time = self.calls * self.step
        wind = self.wind * (1 + 0.05 * math.sin(0.3 * time + self.wind))
        self.set({2: time, 3: self.step, 4: self.pitch, 15: self.power, 20: self.speed})
        self.set({21: self.speed / 97, 23: self.torque, 24: 0.0, 27: wind, 37: 0.0} | self.faults)
        self.call(min(self.calls, 1))
        self.history.append(self.swap[DEMANDS].copy())
        self.pitch, self.torque = float(self.swap[44]), float(self.swap[46])
        driving = float(NREL.aerodynamic_torque(wind, self.speed / 97, self.pitch))
        self.speed += self.step * 97 * (driving - 97 * self.torque) / NREL.inertia
        self.speed = max(self.speed, 20.0)
        self.calls += 1


class Farm:
    def __init__(self, built, settings=None, count=None, named=True, turbine=Turbine, **options):
        self.images = Images(built.library.path, 1)
        self.image = self.images.loaded[0]
        self.turbines = [
            turbine(
                self.image,
                settings or built.library.settings,
                f"case.T{number + 1}.SrvD" if named else "case.SrvD",
                wind=9.0 - 0.5 * (number % 3),
                **options,
            )
            for number in range(count or built.case.count)
        ]

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.end()
        self.images.close()

    def end(self):
        for turbine in self.turbines:
            turbine.call(-1)

    def run(self, seconds, meet_every=1.0, order=list, each=map):
        """As FAST.Farm: a turbine makes all its calls up to the next meeting in one go."""
        for turbine in order(self.turbines):
            if not turbine.calls:
                turbine.advance()

        def interval(turbine):
            for _ in range(round(meet_every / turbine.step)):
                turbine.advance()

        for _ in range(round(seconds / meet_every)):
            list(each(interval, order(self.turbines)))
        return np.array([turbine.history for turbine in self.turbines])

    @property
    def power(self):
        return sum(turbine.power for turbine in self.turbines)

    @property
    def warnings(self):
        return [warning for turbine in self.turbines for warning in turbine.warnings]
