"""A run and its findings from OpenFAST's output files, one for each turbine."""

import re
import struct
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from harness.checks.performance import judge_run
from harness.checks.verdict import Findings
from harness.loop.closed_loop import Run
from harness.loop.driver import Signals
from modelspec.arrays import Array
from modelspec.cases.case import Case
from modelspec.errors import InputError
from modelspec.modelling.controller import Controller

# Of several channels, the first that a file has.
_CHANNELS = {
    "time": ["Time"],
    "power": ["GenPwr"],
    "thrust": ["RtAeroFxh", "RtFldFxh"],
    "shaft_force": ["RotThrust", "LSShftFxa", "YawBrFxp"],
    "wind": ["WindDiskVelXY", "RtVAvgxh", "Wind1VelX"],
    "pitch": ["BldPitch1", "PtchPMzc1"],
    "generator_speed": ["GenSpeed", "HSShftV"],
    "generator_torque": ["GenTq"],
    "nacelle_angle": ["NacYaw"],
    "tower_moment": ["TwrBsMyt"],
    "tower_side_moment": ["TwrBsMxt"],
    "blade_root_moment": ["B1RootMyr", "RootMyb1"],
    "shaft_torque": ["RotTorq", "LSShftTq", "LSShftMxa"],
    "platform_pitch": ["PtfmPitch"],
}
_TO_SI = {"s": 1.0, "m/s": 1.0, "n": 1.0, "nm": 1.0, "kw": 1e3, "kn": 1e3, "knm": 1e3}
_TO_SI |= {"deg": np.pi / 180, "rpm": np.pi / 30}
_STAND_IN = (
    "the files lack AeroDyn's RtAeroFxh, so the thrust shown is the force on the shaft or the "
    "yaw bearing, which includes inertia and a share of the rotor's weight"
)


def read_turbines(paths: Sequence[Path]) -> list[Signals]:
    """In the order of FAST.Farm's numbers where every name has one, else as given."""
    numbers = [re.search(r"\.T(\d+)\.outb?$", path.name, re.IGNORECASE) for path in paths]
    order = {int(found[1]): path for found, path in zip(numbers, paths, strict=True) if found}
    if all(numbers) and len(order) < len(paths):
        raise InputError("a turbine is given twice; name either its .out or its .outb")
    ordered = [order[number] for number in sorted(order)] if all(numbers) else paths
    return [_read(path) for path in ordered]


def read_sound_part(path: Path) -> Signals:
    """Of a text file, up to where a run broke off or stopped being finite."""
    with tempfile.TemporaryDirectory(prefix="wakegen") as scratch:
        whole_lines = path.read_bytes().rpartition(b"\n")[0] + b"\n"
        copy = Path(scratch, path.name)
        copy.write_bytes(re.sub(rb"\*{3,}", b"NaN", whole_lines))  # too large for its format
        return _read(copy, may_end_early=True)


def _read(path: Path, may_end_early: bool = False) -> Signals:
    # Imported here because it loads pandas.
    from openfast_io.FAST_output_reader import load_ascii_output, load_binary_output

    if not path.is_file():
        raise InputError(f"{path}: no such file")
    try:
        with warnings.catch_warnings(action="ignore"):
            load = load_binary_output if path.suffix.lower() == ".outb" else load_ascii_output
            data, info = load(str(path))[:2]
        names = [name.lower() for name in info["attribute_names"]]
        columns = dict(zip(names, zip(data.T, info["attribute_units"], strict=True), strict=True))
    except (ValueError, KeyError, IndexError, TypeError, MemoryError, struct.error) as error:
        raise InputError(f"{path}: not a whole OpenFAST output file ({error})") from None
    signals = {}
    for name, channels in _CHANNELS.items():
        for channel in [each for each in channels if each.lower() in columns][:1]:
            values, unit = columns[channel.lower()]
            factor = _TO_SI.get(re.sub(r"[^a-z/]", "", unit.lower()))
            if factor and not may_end_early and not np.isfinite(values).all():
                raise InputError(f"{path}: {channel} is not a number in places")
            if factor:
                signals[name] = factor * values
    if may_end_early and signals:
        sound = np.isfinite(list(signals.values())).all(axis=0).cumprod().sum()
        signals = {name: values[:sound] for name, values in signals.items()}
    if "power" not in signals:
        raise InputError(
            f"{path}: has no GenPwr in kW; add it to ServoDyn's OutList, and for FAST.Farm "
            "name the turbines' files, ROOT.T1.outb and so on"
        )
    if len(signals.get("time", ())) < 2 or np.any(np.diff(signals["time"]) <= 0):
        raise InputError(f"{path}: needs a Time that increases")
    return signals


def common_span(turbines: Sequence[Signals]) -> tuple[float, float]:
    start = max(each["time"][0] for each in turbines)
    end = min(each["time"][-1] for each in turbines)
    if end <= start:
        raise InputError("the files have no stretch of time in common")
    return float(start), float(end)


def on_one_clock(turbines: Sequence[Signals]) -> tuple[Array, Signals]:
    """The time that all files cover, and the signals that all hold, as (time, turbine)."""
    start, end = common_span(turbines)
    time = turbines[0]["time"]
    time = time[(time >= start) & (time <= end)]
    return time, {
        name: np.column_stack([np.interp(time, each["time"], each[name]) for each in turbines])
        for name in _CHANNELS
        if name != "time" and all(name in each for each in turbines)
    }


def judge_turbines(
    case: Case, controller: Controller | None, turbines: Sequence[Signals]
) -> tuple[Findings, list[str]]:
    """Also returns notes for the user."""
    if len(turbines) != case.count:
        raise InputError(
            f"{case.source} has {case.count} turbines, but {len(turbines)} files given"
        )
    time, signals = on_one_clock(turbines)
    stands_in = "thrust" not in signals and "shaft_force" in signals
    if stands_in:
        signals["thrust"] = signals["shaft_force"]
    power = signals["power"].sum(axis=1)
    reference = case.signals["reference"](time) if case.has_reference else power
    findings, run = Findings(case.spec.name, "report"), Run(case, time, reference, power, signals)
    judge_run(findings, run, controller, None)
    findings.skip_rest("it needs the library, and not only the host's output")
    return findings, [_STAND_IN] * stands_in
