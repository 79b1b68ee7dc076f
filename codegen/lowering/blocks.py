"""A block becomes one C function: a loop over the turbines for each sum that it must wait for."""

from dataclasses import dataclass, field

import casadi as ca

from codegen.lowering.memory import Memory
from codegen.lowering.printer import Statements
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
    totals: list[str] = field(default_factory=list)
    loops: list[Loop] = field(default_factory=list)
    shared: dict[str, int] = field(default_factory=dict)  # per-turbine scratch, and its size
    tables: dict[str, Array] = field(default_factory=dict)
    indices: dict[str, Array] = field(default_factory=dict)


def lower_block(block: Block, memory: Memory, suffix: str = "") -> LoweredBlock:
    """`suffix` tells its function and tables from those of another type of turbine."""
    lowered = LoweredBlock(block.name + suffix, block.every)
    printer = memory.printer(block)
    printer.name(block.first, ["first"], varying=False, flag=True)
    printer.name(block.index, ["(double)i"], varying=True)

    waits: dict[int, int] = {}  # for a symbol, how many loops must have ended
    gathered: dict[int, list[tuple[str, Expr]]] = {}
    for derived in _needed(block):
        wait = max((waits.get(key, 0) for key in free_keys(derived.expression)), default=0)
        elements = ca.vertsplit(derived.expression)
        if isinstance(derived, Lookup):
            size, table = block.wiring.tables[derived.table].size, derived.table + suffix
            lowered.tables[table] = block.wiring.tables[derived.table]
            printer.lookup(derived.symbol, f"wg_table_{table}", size, derived.expression)
        elif isinstance(derived, Sum):
            names = [f"total{len(lowered.totals) + k + 1}" for k in range(len(elements))]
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

    lowered.loops = [Loop(printer.assign(gathered[wait]), True) for wait in sorted(gathered)]
    signals = memory.wiring.signals(block.level)
    for per_turbine in (True, False):
        pairs = [
            pair
            for name, value in block.writes.items()
            if signals[name].per_turbine == per_turbine
            for pair in zip(memory.places(block.level, name), ca.vertsplit(value), strict=True)
        ]
        if pairs:
            lowered.loops.append(Loop(printer.assign(pairs), per_turbine and block.level == "farm"))
    return lowered


def _needed(block: Block) -> list:
    """The sums, neighbours and lookups that an output depends on, in order."""
    wanted = set().union(*map(free_keys, block.writes.values()))
    needed = []
    for derived in reversed(block.derived):
        if not wanted.isdisjoint(keys(derived.symbol)):
            needed.append(derived)
            wanted |= free_keys(derived.expression)
    return needed[::-1]
