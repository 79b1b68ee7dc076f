"""The recorded closed loop that a build's self-test replays, and what that program prints."""

import json
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from harness.checks import verdict
from harness.checks.outputs import compared_ranges, tolerance_of
from harness.checks.verdict import Findings
from harness.hosts.swap import FIRST_CHANNEL
from harness.loop.closed_loop import run_closed_loop
from harness.loop.driver import Progress, no_progress
from harness.plant import Plant
from harness.reference import make_reference
from modelspec.arrays import Array
from modelspec.errors import InputError
from modelspec.modelling.controller import Controller
from modelspec.signals import COMMANDS, MEASUREMENTS, PITCH_OFFSETS
from modelspec.tables import read_text

FORMAT = 1
_DURATION = 45.0  # s
_MOST_CALLS = 60_000
_RESOURCES = {
    "flash": ("Flash", "bytes"),
    "ram": ("RAM", "bytes"),
    "farm_step_instructions": ("Farm step", "instructions at most"),
    "turbine_step_instructions": ("Turbine step", "instructions at most"),
}
_FIRST_SETPOINT = FIRST_CHANNEL + 3  # after the status, the reference and the iterations


def record_vectors(controller: Controller, progress: Progress = no_progress) -> bytes:
    """The reference drives the plant, so the expected outputs owe nothing to the generated C."""
    case = controller.case
    period, step = case.spec.controller.period, case.spec.scenario.step
    duration = max(min(_DURATION, _MOST_CALLS / case.count * step), 2 * period)
    case = case.with_scenario(duration=duration, events=[])
    inputs = {name: MEASUREMENTS[name].record for name in controller.measurements}
    outputs = {name: COMMANDS[name].record for name in controller.commands}
    outputs = {name: record for name, record in outputs.items() if name not in PITCH_OFFSETS}
    outputs |= {name: _FIRST_SETPOINT + k for k, name in enumerate(controller.wiring.setpoints)}
    rows = []

    def record(time: float, measured: Mapping[str, Array], demands: Mapping[str, Array]) -> None:
        values = [*(measured[name] for name in inputs), *(demands[name] for name in outputs)]
        rows.append(np.array(values, "<f4").T.tobytes())

    reference = make_reference(controller, case)
    run_closed_loop(
        Plant(case), reference, observer=record, progress=progress, task="Recording vectors"
    )
    each = case.fleet.merge([*map(compared_ranges, controller.in_each_type())])
    ranges = {name: values.max() for name, values in each.items()}
    heading = [
        FORMAT,
        case.count,
        len(rows),
        len(inputs),
        len(outputs),
        case.calls_per_period,
        step,
    ]
    heading += [tolerance_of(controller), *verdict.budgets(case).values()]
    heading += [*inputs.values(), *outputs.values(), *(ranges[name] for name in outputs)]
    ending = _for_the_plain_api(controller, list(inputs), list(outputs), duration)
    return np.array(heading, "<f4").tobytes() + b"".join(rows) + ending


def _for_the_plain_api(
    controller: Controller, inputs: list[str], outputs: list[str], duration: float
) -> bytes:
    """What DISCON would find for itself, as wg_vectors.h lays it out."""
    case, wiring, period = controller.case, controller.wiring, controller.values["farm_period"]
    places = [list(MEASUREMENTS).index(name) for name in inputs]
    places += [[*COMMANDS, *wiring.setpoints].index(name) for name in outputs]
    times = np.arange(0, duration + period, period)[:, None]
    series = [
        case.signals[each.series](times + np.arange(each.size) * (each.spacing or period))
        for each in wiring.inputs.values()
    ]
    return np.array(places, "<f4").tobytes() + np.hstack([times, *series]).astype("<f8").tobytes()


def read_selftest(path: Path) -> Findings:
    findings = Findings(path.stem, "selftest")
    try:
        output = json.loads(read_text(path))
        if output["format"] != FORMAT:
            raise InputError(f"{path}: has format {output['format']}; this wakegen reads {FORMAT}")
        error, tolerance = (output["equivalence"][key] for key in ("max_error", "tolerance"))
        detail = f"largest difference {error:.1e} of range; at most {tolerance:g}"
        findings.check("Lock-step", error <= tolerance, detail)
        findings.parts = {
            "build": {"library": output["build"]},
            "equivalence": output["equivalence"],
        }
        if "resources" in output:
            _judge_resources(findings, output["resources"])
        else:
            timing = findings.parts["timing"] = {
                step: verdict.with_margin(each, each["budget"])
                for step, each in output["timing"].items()
            }
            for step, summary in timing.items():
                verdict.judge_budget(findings, step, summary)
    except (ValueError, KeyError, TypeError, AttributeError, ZeroDivisionError) as error:
        raise InputError(f"{path}: not the whole output of a build's selftest ({error})") from None
    return findings


def _judge_resources(findings: Findings, resources: Mapping[str, Mapping[str, int]]) -> None:
    """Of a microcontroller. What has no budget is reported and not judged."""
    findings.parts["resources"] = resources
    for key, (title, unit) in _RESOURCES.items():
        use = resources[key]
        others = [f", {name} {use[name]:,}" for name in ("mean", "stack") if name in use]
        budget = f"budget.{key} is {use['budget']:,}" if "budget" in use else "no budget is set"
        detail = f"{use['max']:,} {unit}{''.join(others)}; {budget}"
        findings.check(title, use["max"] <= use.get("budget", np.inf), detail)
