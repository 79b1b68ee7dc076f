"""Writes DISCON.IN, and the series that it names."""

from dataclasses import dataclass

from codegen.lowering.core import VERSION
from codegen.rendering import render
from modelspec.modelling.controller import Controller, for_type
from modelspec.modelling.recording import recorded
from modelspec.releases import STAMP, STORED_FORMAT


@dataclass(frozen=True)
class _Entry:
    key: str
    value: str
    about: str


def _number(value: float) -> str:
    """The shortest text that reads back exactly."""
    return repr(float(value)).removesuffix(".0")


def settings_files(controller: Controller) -> dict[str, str]:
    case, files, series = controller.case, {}, []
    for name, signal in case.signals.items():
        value = _number(signal.values[0])
        if len(signal.time) > 1:
            value = f"{name}.csv"
            rows = zip(map(_number, signal.time), map(_number, signal.values), strict=True)
            heading = "time_s,reference_W" if name == "reference" else f"time_s,{name}"
            files[value] = "\n".join([heading, *map(",".join, rows), ""])
        about = "W; the farm's power reference" if name == "reference" else "As the blocks read it"
        series.append(_Entry(name, value, about))

    sections: dict[str, list[_Entry]] = {}
    for name, parameter in controller.wiring.parameters.items():
        if name == STAMP:
            continue
        about = f"{parameter.unit}; {parameter.description}".rstrip("; ")
        entry = _Entry(name, _number(controller.values[name]), about)
        sections.setdefault(_heading(controller, name), []).append(entry)
    return files | render(
        "build/DISCON.IN",
        name=case.spec.name,
        count=case.count,
        version=VERSION,
        stored_format=STORED_FORMAT,
        spec_hash=case.spec_hash,
        series=series,
        record=[each.name for each in recorded(controller)],
        sections=sections,
    )


def _heading(controller: Controller, parameter: str) -> str:
    for name in controller.case.fleet.names[1:]:
        if parameter.endswith(for_type("", name)):
            return f"Turbines of type {name}, where they differ from the entries above"
    if parameter in controller.fallback.parameters:
        return "Timing and limits"
    for block in (*controller.turbine_steps, *controller.farm_blocks):
        if parameter in block.parameters:
            return f"{block.level.capitalize()}: {block.name.replace('_', ' ')}"
    return "Solver"
