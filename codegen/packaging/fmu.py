"""Packs a controller as FMI 2.0 co-simulation units: the farm step alone, and with its turbines."""

import tempfile
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from codegen.compiling.library import Library, compile_library, write_files
from codegen.lowering.core import VERSION
from codegen.lowering.memory import Memory
from codegen.lowering.structs import Field, public_structs
from codegen.rendering import copy_fixed, render
from modelspec.errors import InputError
from modelspec.modelling.controller import Controller

_PLATFORMS = {
    "linux-x86_64": ("linux64", ".so"),
    "windows-x86": ("win32", ".dll"),
    "windows-x86_64": ("win64", ".dll"),
    "darwin-x86_64": ("darwin64", ".dylib"),
    "darwin-aarch64": ("darwin64", ".dylib"),
}


@dataclass(frozen=True)
class _Variable:
    name: str
    unit: str
    description: str
    causality: str  # empty if this FMU does not show it
    start: float = 0.0
    place: int = 0


def build_fmus(controller: Controller, library: Library) -> list[Path]:
    """Beside the library, whose sources they share."""
    case, folder, target = controller.case, library.path.parent, library.compiler.target
    if target not in _PLATFORMS:
        raise InputError(
            f"--fmu: FMI 2.0 has no platform for {target}; use Windows or linux-x86_64"
        )
    platform, suffix = _PLATFORMS[target]
    guid = f"wakegen-{VERSION}-{case.spec_hash}"
    start = np.array([each.start for each in _variables(controller, False)], float)
    files = copy_fixed("fmu") | render("fmu/wg_fmu_shape.h", guid=guid, start=start)
    files |= render("fmu/wg_fmu_start.c", start=start)
    write_files(folder / "src", files)
    sources = replace(library.sources, host=["wg_names.c", *(n for n in files if n.endswith(".c"))])
    with tempfile.TemporaryDirectory(prefix="wakegen") as scratch:
        binary = Path(scratch, f"farm{suffix}")
        compile_library(sources, library.compiler, folder / "src", binary)
        contents = {f"lib/{path.name}": path.read_bytes() for path in folder.glob("lib/*")}
        code = binary.read_bytes()

    packed = []
    for identifier, with_turbines in (("farm", False), ("farm_and_turbines", True)):
        variables = enumerate(_variables(controller, with_turbines))
        description = render(
            "fmu/modelDescription.xml",
            name=case.spec.name,
            version=VERSION,
            identifier=identifier,
            guid=guid + "-turbines" * with_turbines,
            duration=case.spec.scenario.duration,
            step=case.spec.scenario.step if with_turbines else controller.values["farm_period"],
            variables=[replace(each, place=place) for place, each in variables if each.causality],
        )
        binaries = contents | {identifier + suffix: code}
        packed.append(folder / f"{identifier}.fmu")
        with zipfile.ZipFile(packed[-1], "w") as archive:
            entries = description | {f"binaries/{platform}/{n}": x for n, x in binaries.items()}
            for name, content in entries.items():
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed


def _variables(controller: Controller, with_turbines: bool) -> Iterator[_Variable]:
    """In the order of `signals` in wg_fmu.c."""
    case, wiring = controller.case, controller.wiring
    structs = {struct.name: struct.fields for struct in public_structs(Memory(wiring))}

    def plain(field: Field, causality: str, start: float = 0.0, ending: str = "") -> _Variable:
        unit = field.unit or "-"
        return _Variable(field.name + ending, unit, field.description, causality, float(start))

    for field in structs["wg_parameters"]:
        yield plain(field, "parameter", controller.values[field.name])
    about, step = "Between the turbines' steps", case.spec.scenario.step
    yield _Variable("turbine_step", "s", about, "parameter" * with_turbines, step)
    about = "1 to use the inputs named _ahead; 0 to take the present value for them"
    yield _Variable("use_preview", "-", about, "parameter")

    time, *inputs = structs["wg_farm_inputs"]
    yield plain(time, "")
    for field in inputs:
        start = case.signals[wiring.inputs[field.name].series](0.0)
        for ahead in range(field.size):
            yield plain(field, "input", float(start), f"_ahead_{ahead}" * (ahead > 0))
    yield _Variable("limited_reference", "W", "After the operator's limits", "output")
    yield _Variable("solver_iterations", "-", "Of the last farm step", "output")
    yield _Variable("status", "-", "0, or a sum of the WG_ flags in wg.h", "output")

    shown = {
        "wg_sample": lambda name: (
            "output" * (name == "battery_demand") if with_turbines else "input"
        ),
        "wg_setpoints": lambda name: "output",
        "wg_measurements": lambda name: (
            "input" * (with_turbines and name in controller.measurements)
        ),
        "wg_commands": lambda name: "output" * (with_turbines and name in controller.commands),
    }
    for struct, causality in shown.items():
        for turbine in range(1, case.count + 1):
            for field in structs[struct]:
                initial = wiring.setpoints[field.name].initial if struct == "wg_setpoints" else 0.0
                yield plain(field, causality(field.name), initial, f"_{turbine}")
