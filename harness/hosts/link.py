"""The link from the farm controller to the turbines, with the scenario's faults."""

from collections import deque

import numpy as np

from modelspec.arrays import Array
from modelspec.cases.case import Case
from modelspec.spec.events import LinkFault


def link_faults(case: Case) -> list[LinkFault]:
    return [event for event in case.spec.scenario.events if isinstance(event, LinkFault)]


class Link:
    """Carries a row of numbers to each turbine. A turbine keeps the newest that has reached it."""

    def __init__(self, case: Case, width: int) -> None:
        self._faults = link_faults(case)
        self._received = np.zeros((case.count, width))
        self._under_way: deque[tuple[Array, Array]] = deque()

    def send(self, time: float, rows: Array) -> None:
        arrival = np.full(len(rows), time)
        for fault in self._faults:
            if fault.active(time):
                hit = slice(None) if fault.turbine is None else fault.turbine - 1
                arrival[hit] += fault.delay or np.inf
        self._under_way.append((arrival, rows.copy()))

    def receive(self, time: float) -> Array:
        for place, (arrival, rows) in enumerate(self._under_way):
            arrived = arrival < time - 1e-9
            self._received[arrived] = rows[arrived]
            for overtaken, _ in list(self._under_way)[: place + 1] if arrived.any() else ():
                overtaken[arrived] = np.inf
        self._under_way = deque(each for each in self._under_way if np.isfinite(each[0]).any())
        return self._received
