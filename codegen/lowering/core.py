"""The sources of the wg_ core, and what their templates are told of a controller."""

import sys
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

from codegen.lowering.blocks import lower_block
from codegen.lowering.memory import Memory
from codegen.lowering.structs import internal_structs, public_structs, trace_structs
from codegen.rendering import copy_fixed, render
from modelspec.limits import MAX_SERIES_POINTS
from modelspec.modelling.block import Block
from modelspec.modelling.controller import Controller, for_type
from modelspec.releases import STORED_FORMAT
from modelspec.signals import MEASUREMENTS, plausible_ranges

VERSION = version("wakegen")
_GENERATED = [
    "wg.h",
    "wg_model.h",
    "wg_tables.h",
    "wg_tables.c",
    "wg_turbine_blocks.c",
    "wg_farm_blocks.c",
]
_LARGEST = 0.99 * sys.float_info.max


def core_sources(values: Mapping[str, Any]) -> dict[str, str]:
    sources = copy_fixed("core")
    if values["solvers"]:
        sources |= copy_fixed("solver", ["wg_processor.h"])
    for name in _GENERATED + ["wg_solvers.h", "wg_solvers.c"] * bool(values["solvers"]):
        sources |= render(f"core/{name}", **values, called=values["memory"].called)
    return sources


def template_values(controller: Controller, memory: Memory) -> dict[str, Any]:
    case = controller.case
    blocks = [block for block in controller.farm_blocks if isinstance(block, Block)]
    farm_blocks = [lower_block(block, memory) for block in blocks]
    fallback = lower_block(controller.fallback, memory)
    types = controller.in_each_type()
    turbine_blocks = [
        [lower_block(block, memory, f"_type{k}" * bool(k)) for block in each.turbine_blocks]
        for k, each in enumerate(types)
    ]
    tables = {
        name: x for blocks in turbine_blocks for block in blocks for name, x in block.tables.items()
    }
    return {
        "tables": controller.wiring.tables | tables,
        "own_parameters": _own_parameters(controller),
        "controller": controller,
        "memory": memory,
        "name": case.spec.name,
        "count": case.count,
        "version": VERSION,
        "spec_hash": case.spec_hash,
        "stored_format": STORED_FORMAT,
        "max_series_points": MAX_SERIES_POINTS,
        "records": [channel.record for channel in MEASUREMENTS.values()],
        "ranges": _ranges(controller),
        "public": public_structs(memory),
        "internal": internal_structs(memory, [*farm_blocks, fallback]) + trace_structs(controller),
        "turbine_blocks": turbine_blocks,
        "farm_blocks": farm_blocks,
        "fallback": fallback,
    }


def _own_parameters(controller: Controller) -> list[tuple[int, str, str]]:
    """A type, a parameter, and the entry that holds it for that type."""
    names = controller.wiring.parameters
    return [
        (place, name, own)
        for place, kind in enumerate(controller.case.fleet.names)
        for name in names
        if place and (own := for_type(name, kind)) in names
    ]


def _ranges(controller: Controller) -> dict[str, dict[str, tuple[float, float, float]]]:
    """(low, high, initial) of each member, in its struct's order."""
    wiring, fleet = controller.wiring, controller.case.fleet
    plausible = [plausible_ranges(turbine) for turbine in fleet.types]
    return {
        "parameter": {
            name: (max(each.low, -_LARGEST), min(each.high, _LARGEST), controller.values[name])
            for name, each in wiring.parameters.items()
        },
        "measurement": {
            f"{name} {kind}".strip(): (*ranges[name], 0.0)
            if name in controller.checked_measurements
            else (0.0, 0.0, 0.0)
            for kind, ranges in zip(fleet.names, plausible, strict=True)
            for name in MEASUREMENTS
        },
        "setpoint": {name: (s.low, s.high, s.initial) for name, s in wiring.setpoints.items()},
    }
