"""A library on our plant, under a given frequency or under one that answers it."""

import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from harness.hosts.library_host import LibraryHost
from harness.hosts.settings import Entries, copy_with
from harness.loop.closed_loop import run_closed_loop
from harness.loop.driver import ControllerFailure, Driver, Signals
from harness.plant import Plant
from harness.plant.battery import Battery
from harness.qualifying.swing import Swing
from modelspec.arrays import Array
from modelspec.cases.case import Case, Series
from modelspec.services import FREQUENCY

SWING_TIME = 60.0  # s


@dataclass(frozen=True)
class Bench:
    """Our library gets the frequency as a table, and another's in a record of its swap array."""

    case: Case
    settings: Path
    opener: Callable[[Path], LibraryHost]
    is_ours: bool
    entries: Entries = field(default_factory=dict)

    def with_capacity(self, watts: float) -> "Bench":
        assert self.case.support
        case = replace(self.case, support=replace(self.case.support, capacity=watts))
        return replace(self, case=case, entries={"frequency_capacity": watts})

    def in_wind(self, speed: float) -> "Bench":
        case = self.case.with_scenario(wind_speed=speed)
        return replace(self, case=replace(case, wind_speed=Series.constant(speed)))

    def run(self, frequency: Series, duration: float) -> tuple[Array, Array]:
        with self._opened({FREQUENCY: frequency, "frequency_record": 0}) as host:
            driver = host if self.is_ours else _Told(host, self._record, frequency)
            return _power(self._plant(duration), driver)

    def lose_a_generator(self) -> Signals:
        """The frequency with and without the farm's response, from the end of the settling."""
        case, support = self.case, self.case.spec.frequency_support
        assert support and support.grid
        step, settle, grid = case.spec.scenario.step, case.spec.scenario.settle, support.grid
        time, twin = self.run(Series.constant(support.nominal), settle + SWING_TIME)
        swing, alone = (Swing(grid, support.nominal, step) for _ in range(2))
        plant, hertz = self._plant(settle + SWING_TIME), list[float]()
        battery = case.spec.battery and Battery(case.spec.battery, step)

        def answer(now: float) -> float:
            if battery and "battery_demand" in driver.last:
                battery.follow(driver.last["battery_demand"][:1])
            power = case.at_coupling_point(plant.truth()["power"][None])[0]
            surplus = power + (battery.power if battery else 0) - twin[plant.steps] - grid.loss
            hertz.append(swing.advance(surplus * (now > settle)))
            return hertz[-1]

        with self._opened({"frequency_record": self._record}) as host:
            driver = _Told(host, self._record, answer)
            response = _power(plant, driver)[1] - twin
        without = [alone.advance(-grid.loss * (now > settle)) for now in time]
        series = {"time": time - settle, "with": hertz, "without": without, "response": response}
        return {name: np.asarray(values)[time >= settle] for name, values in series.items()}

    @property
    def _record(self) -> int:
        assert self.case.spec.frequency_support
        return self.case.spec.frequency_support.record

    def _plant(self, duration: float) -> Plant:
        step = self.case.spec.scenario.step
        return Plant(self.case.with_scenario(duration=duration, log_step=step, events=[]))

    @contextmanager
    def _opened(self, entries: Entries) -> Iterator[LibraryHost]:
        with tempfile.TemporaryDirectory(prefix="wakegen", ignore_cleanup_errors=True) as scratch:
            settings = self.settings
            if self.is_ours:
                settings = copy_with(settings, Path(scratch), {**self.entries, **entries})
            with self.opener(settings) as host:
                yield host


class _Told:
    def __init__(
        self, host: LibraryHost, record: int, hertz: Callable[[float], Array | float]
    ) -> None:
        self._host, self._record, self._hertz = host, record, hertz
        self.last: Signals = {}

    def step(self, time: float, measured: Mapping[str, Array]) -> Signals:
        self._host.swaps.set({self._record: self._hertz(time)})
        self.last = self._host.step(time, measured)
        return self.last


def _power(plant: Plant, driver: Driver) -> tuple[Array, Array]:
    run = run_closed_loop(plant, driver)
    if run.failure:
        raise ControllerFailure(run.failure)
    return run.time, run.power
