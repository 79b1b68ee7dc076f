"""The sources that turn a library into a bridge to a live controller."""

import json
import textwrap

from codegen.lowering.memory import Memory
from codegen.lowering.structs import public_structs
from codegen.rendering import copy_fixed, render
from modelspec.errors import InputError, suggest

MODES = ("swap", "setpoints")
_PIECE = 70  # characters of the greeting to a line of C


def bridged(host: dict[str, str], mode: str, memory: Memory, count: int) -> dict[str, str]:
    """`host` with some of its files replaced by those of the same name under bridge/."""
    if mode not in MODES:
        raise InputError(f"--bridge: unknown mode '{mode}'; {suggest(mode, MODES)}")
    fields = {
        struct.name: [{"name": each.name, "size": each.size} for each in struct.fields]
        for struct in public_structs(memory)
    }
    hello = {
        "mode": mode,
        "turbines": count,
        "inputs": fields["wg_farm_inputs"],
        "samples": fields["wg_sample"],
        "setpoints": fields["wg_setpoints"],
    }
    pieces = textwrap.wrap(json.dumps(hello), _PIECE, drop_whitespace=False)
    files = (
        host | copy_fixed("bridge") | render("bridge/wg_hello.h", pieces=map(json.dumps, pieces))
    )
    if mode == "swap":
        files |= copy_fixed("bridge/swap")
        del files["wg_supercontroller.c"], files["wg_checkpoint.c"]
    return files


def companion_files() -> dict[str, str]:
    """What lies beside a bridge library."""
    return copy_fixed("bridge", ["BRIDGE.IN", "WakegenBridge.m"])
