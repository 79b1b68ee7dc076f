"""A grid of one bus that loses a generator, so that the frequency answers the farm."""

from modelspec.spec.grid import SwingSpec


class Swing:
    def __init__(self, grid: SwingSpec, nominal: float, step: float) -> None:
        self._grid, self._nominal, self._step = grid, nominal, step
        self._deviation = self._governors = 0.0  # of nominal, and of the load

    def advance(self, surplus: float) -> float:
        """The frequency in Hz, after a step with this many W more generation than before."""
        grid, step = self._grid, self._step
        net = surplus / grid.load + self._governors - grid.damping * self._deviation
        self._deviation += step * net / (2 * grid.inertia)
        wanted = -self._deviation / grid.governor_droop
        self._governors += step / (grid.governor_lag + step) * (wanted - self._governors)
        return self._nominal * (1 + self._deviation)
