"""Linear dynamics of every turbine at once, stepped exactly, so that no mode limits the step."""

import numpy as np
from scipy.linalg import expm

from modelspec.arrays import Array


class LinearSystem:
    """dx/dt = A x + B u, with u held over each step. `states` and `inputs` change in place."""

    def __init__(self, rates: Array, step: float, count: int) -> None:
        """`rates` is [A B]."""
        order, size = rates.shape
        self._transition = expm(np.vstack([rates * step, np.zeros((size - order, size))]))[:order]
        self.both = np.zeros((size, count))
        self.states, self.inputs = self.both[:order], self.both[order:]

    def step(self) -> None:
        self.states[:] = self._transition.dot(self.both)
