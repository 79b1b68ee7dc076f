"""A block becomes one C function: a loop over the turbines for each sum that it must wait for."""

import textwrap
from dataclasses import dataclass, field, replace

import casadi as ca

from codegen.lowering.memory import Memory
from codegen.lowering.statements import Statements
from codegen.rendering import plain
from modelspec.arrays import Array
from modelspec.modelling.block import Block
from modelspec.modelling.graph import Expr, Lookup, Neighbours, Sum, free_keys, keys


@dataclass(frozen=True)
class Loop:
    statements: Statements
    over_turbines: bool


@dataclass
class LoweredBlock:
    name: str
    every: int
    about: list[str]  # the lines of its comment
    totals: list[str] = field(default_factory=list)
    loops: list[Loop] = field(default_factory=list)
    shared: dict[str, int] = field(default_factory=dict)  # per-turbine scratch, and its size
    tables: dict[str, Array] = field(default_factory=dict)
    indices: dict[str, Array] = field(default_factory=dict)


def lower_block(block: Block, memory: Memory, suffix: str = "") -> LoweredBlock:
    """`suffix` tells its function and tables from those of another type of turbine."""
    lowered = LoweredBlock(block.name + suffix, block.every, _about(block))
    printer = memory.printer(block, in_loop=block.level == "farm")
    printer.name(block.first, ["first"], varying=block.level == "turbine", flag=True)
    printer.name(block.index, ["(double)i"], varying=True)

    waits: dict[int, int] = {}  # for a symbol, how many loops must have ended
    gathered: dict[int, list[tuple[str, Expr]]] = {}
    needed = _needed(block)
    for derived in needed:
        wait = max((waits.get(key, 0) for key in free_keys(derived.expression)), default=0)
        elements = ca.vertsplit(derived.expression)
        if isinstance(derived, Lookup):
            size, table = block.wiring.tables[derived.table].size, derived.table + suffix
            lowered.tables[table] = block.wiring.tables[derived.table]
            printer.lookup(derived.symbol, f"wg_table_{table}", size, derived.expression)
        elif isinstance(derived, Sum):
            names = _total_names(block, derived, lowered.totals)
            lowered.totals += names
            printer.name(derived.symbol, names, varying=False)
            pairs = list(zip((f"{name} +" for name in names), elements, strict=True))
            gathered.setdefault(wait, []).extend(pairs)
        else:
            name = f"{block.name}_{len(lowered.shared) + 1}"
            chosen = None if isinstance(derived, Neighbours) else elements.pop()
            lowered.shared[f"shared_{name}"] = len(elements)
            places = [f"shared_{name}[{row}]" for row in range(len(elements))]
            if isinstance(derived, Neighbours):
                lowered.indices[f"wg_neighbours_{name}"] = derived.index
                width = derived.index.shape[1]
                others = [f"wg_neighbours_{name}[i * {width} + {k}]" for k in range(width)]
                texts = [f"WG_AT_TURBINE({other}, {place})" for other in others for place in places]
                printer.name(derived.symbol, texts, varying=True)
            else:
                printer.at_turbine(derived.symbol, places, chosen)
            gathered.setdefault(wait, []).extend(
                (f"t->{place}", element) for place, element in zip(places, elements, strict=True)
            )
        waits |= dict.fromkeys(keys(derived.symbol), wait + (not isinstance(derived, Lookup)))

    left_out = {key for each in block.derived if each not in needed for key in keys(each.symbol)}
    for label in block.labels:
        if left_out.isdisjoint(free_keys(label.value)):
            printer.label(replace(label, section=plain(label.section), unit=plain(label.unit)))
    lowered.loops = [Loop(printer.assign(gathered[wait]), True) for wait in sorted(gathered)]
    signals, in_farm = memory.wiring.signals(block.level), block.level == "farm"
    for per_turbine in (True, False):
        pairs = [
            pair
            for name, value in block.writes.items()
            if signals[name].per_turbine == per_turbine
            for pair in zip(memory.places(block.level, name), ca.vertsplit(value), strict=True)
        ]
        home = "trace->turbine[i]." if per_turbine and in_farm else "trace->"
        traced = [
            (home + name + f"[{k}]" * (label.value.numel() > 1), value)
            for name, label in block.traced.items()
            if (not in_farm or block.per_turbine(label.value)) == per_turbine
            for k, value in enumerate(label.value.nonzeros())
        ]
        if pairs or traced:
            lowered.loops.append(Loop(printer.assign(pairs, traced), per_turbine and in_farm))
    return lowered


def _total_names(block: Block, total: Sum, taken: list[str]) -> list[str]:
    for label in block.labels:
        name = f"sum_{label.name}"
        if (
            keys(label.value) == keys(total.symbol)
            and label.value.is_scalar()
            and name not in taken
        ):
            return [name]
    return [f"total{len(taken) + k + 1}" for k in range(total.symbol.numel())]


def _about(block: Block) -> list[str]:
    signals = block.wiring.signals(block.level)
    states = [
        name for name in block.writes if name in block.remembered and name.startswith(block.name)
    ]
    groups = {
        "Reads": [name for name in block.reads if name not in states],
        "Writes": [name for name in block.writes if name not in states],
        "Keeps": states,
    }
    lines = [f"The block {block.name}, from {plain(block.made_at)}."]
    for title, names in groups.items():
        units = [signals[name].unit for name in names]
        listed = [
            x + f" ({plain(unit)})" * (unit != "-") for x, unit in zip(names, units, strict=True)
        ]
        lines += textwrap.wrap(
            ", ".join(listed), 105, initial_indent=f"{title + ':':8}", subsequent_indent=" " * 8
        )
    return lines


def _needed(block: Block) -> list:
    """The sums, neighbours and lookups that an output depends on, in order."""
    values = [*block.writes.values(), *(label.value for label in block.traced.values())]
    wanted = set().union(*map(free_keys, values))
    needed = []
    for derived in reversed(block.derived):
        if not wanted.isdisjoint(keys(derived.symbol)):
            needed.append(derived)
            wanted |= free_keys(derived.expression)
    return needed[::-1]
