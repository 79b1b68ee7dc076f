"""Whether a mutant behaves differently: runs that owe nothing to the exercise, replayed on it."""

import numpy as np

from codegen.compiling.library import write_files
from codegen.packaging.settings import settings_files
from harness.checks.lock_step import LockStep
from harness.hosts import swap
from harness.hosts.discon import DisconHost, Installation
from harness.hosts.library_host import CHECKPOINT, RESTART
from harness.loop.closed_loop import run_closed_loop
from harness.loop.driver import ControllerFailure
from harness.plant import Plant
from modelspec.cases.loading import load_case
from modelspec.controllers import make_controller

RUNS, DURATION, STEP = 8, 150, 0.1


def random_keys(random, controller, number):
    """Weather, a reference and parameters; and in every other run, a dozen faults."""
    count = controller.case.count

    def when(longest):
        return {"start": random.uniform(0, DURATION - 20), "duration": random.uniform(0.2, longest)}

    events = [
        {"kind": "gust", "change": random.uniform(-6, 9)} | when(40),
        {"kind": "turn", "degrees": random.uniform(-60, 60)} | when(30),
        {"kind": "reference_step", "watts": random.uniform(-0.4, 0.8) * controller.case.rated_power}
        | when(60),
    ]
    for _ in range(12 * (number % 2)):
        fault = {
            "kind": "sensor",
            "fault": random.choice(["frozen", "nan", "zero", "spike"]),
        } | when(15)
        fault["turbine"] = random.randint(1, count)
        both = random.random() < 0.2
        names = (
            ["generator_speed", "rotor_speed"]
            if both
            else [random.choice(controller.checked_measurements)]
        )
        events += [fault | {"signal": name} for name in names]
    if number % 4 == 2:
        events.append({"kind": "trip", "turbine": random.randint(1, count)} | when(40))
    keys = {
        "scenario.wind_speed": 4 + 20 * (number + random.random()) / RUNS,
        "scenario.wind_direction": random.uniform(0, 360),
        "scenario.turbulence": random.uniform(0, 0.2),
        "scenario.sensor_noise": random.choice([0, 1, 1]),
        "scenario.seed": random.randrange(10**6),
        "reference.base": random.uniform(0.1, 1.1),
        "scenario.events": events,
    }
    if number % 3 == 2:
        keys |= {"reference.delta": random.uniform(0.05, 0.3), "reference.ramp_rate": 1e5}
    return keys | {"scenario.duration": DURATION, "scenario.step": STEP}


class Behaviour:
    def __init__(self, example, keys, controller, files, folder, random):
        self._controller, self._caller, self._runs = controller, files.caller, []
        for number in range(RUNS):
            varied = make_controller(
                load_case(example, keys | random_keys(random, controller, number))
            )
            written = settings_files(varied)
            if number == 1:
                written["DISCON.IN"] = written["DISCON.IN"].replace(
                    "log_file = none", "log_file = log.csv"
                )
            write_files(folder / str(number), written)
            settings, inputs = folder / str(number) / "DISCON.IN", []
            with self._host(files.library, settings) as host:
                run_closed_loop(
                    Plant(varied.case),
                    host,
                    observer=lambda _, measured, __, to=inputs: to.append(measured),
                )
            self._runs.append((settings, inputs, number == 4, random.randrange(len(inputs))))
        self._expected = [self._replay(files.library, *each) for each in self._runs]

    def _host(self, library, settings):
        return DisconHost(
            Installation(library, settings, self._caller), self._controller.case.count, STEP
        )

    def _replay(self, library, settings, inputs, unnamed, restart):
        with self._host(library, settings) as host:
            if unnamed:
                host.swaps.set({swap.NAME_LENGTH: 0})
            outputs = []
            for call, measured in enumerate(inputs):
                outputs.append(host.step(call * STEP, measured))
                if call == restart and not unnamed:
                    host.ask(CHECKPOINT)
                    host.ask(RESTART)
        log = settings.with_name("log.csv")
        return (
            outputs,
            host.warnings,
            np.genfromtxt(log, delimiter=",", skip_header=2) if log.exists() else np.zeros(1),
        )

    def difference(self, library):
        """The first, beyond the tolerances of lock-step; or None."""
        for run, (expected, warnings, log) in zip(self._runs, self._expected, strict=True):
            try:
                outputs, told, logged = self._replay(library, *run)
            except ControllerFailure as failure:
                return str(failure)
            lock_step = LockStep(self._controller, whole=True)
            rows = {name: np.array([each[name] for each in outputs]) for name in outputs[0]}
            lock_step.add(STEP * np.arange(len(outputs)), rows, expected)
            if parting := lock_step.parting:
                error = lock_step.worst[lock_step.names.index(parting.signal)]
                return f"{parting.signal} by {error:.1e} of range"
            if told != warnings:
                return "a warning's words"
            if logged.shape != log.shape or not np.allclose(
                logged, log, 1e-4, 1e-4 * np.nanmax(np.abs(log), axis=0), True
            ):
                return "the log"
        return None
