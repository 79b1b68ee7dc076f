"""The plant's turbines, without noise, in winds that a test gives."""

import numpy as np

from harness.compiled import records
from harness.plant import Plant
from harness.plant.inflow import WIND


class GivenWind:
    weights = np.eye(1, 6)

    def __init__(self, wind, once):
        self.winds = records(len(wind), WIND, rotor=wind, hub=wind, harmonics=[once, 0, 0])

    def update(self, *shed):
        pass


class Turbines(Plant):
    def __init__(self, case, wind, once=0.0):
        """`once` is the wind's harmonic at 1P, m/s."""
        super().__init__(case.with_scenario(sensor_noise=0.0), GivenWind(wind, once))

    def step_into(self, wind, commands):
        self.farm.winds["knots"][:, :2, 0] = wind[:, None]
        self.step(commands)
