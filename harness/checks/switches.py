"""Finds the switches in a block or an MPC, and names them as their author would know them."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import casadi as ca

from modelspec.modelling.block import Block
from modelspec.modelling.graph import Expr, Sum
from modelspec.modelling.mpc import Mpc

_TOUCHING = 1e-5  # per-unit, for a bound to count as reached
_MOST_NAMES = 3


@dataclass(frozen=True, eq=False)
class Switch:
    name: str
    condition: Expr
    ways: tuple[str, str]  # what to call the condition's being false, and true


def find_switches(graph: Block | Mpc) -> list[Switch]:
    if isinstance(graph, Mpc):
        # Only the first stage is watched. The elements of a vector count as one.
        gaps: dict[str, Expr] = {}
        for bound in (each for each in graph.all_bounds() if 0 in each.stages):
            gap = ca.fmin(bound.expression - bound.low, bound.high - bound.expression)
            gaps[bound.name] = ca.fmin(gaps.get(bound.name, gap), gap)
        return [
            Switch(f"{graph.name}: the bound '{name}'", gap < _TOUCHING, ("free", "reached"))
            for name, gap in gaps.items()
        ]
    roots = [(name.removeprefix(f"{graph.name}_"), value) for name, value in graph.writes.items()]
    roots += [
        ("a sum" if isinstance(each, Sum) else "a look-up", each.expression)
        for each in graph.derived
    ]
    found: dict[int, Switch] = {}
    seen: set[int] = set()
    for feeds, root in roots:
        for node in _nodes(root, seen):
            if switch := _switch_at(node, graph):
                key, what, condition, ways = switch
                found.setdefault(key, Switch(f"{graph.name}: {what} for {feeds}", condition, ways))
    return list(found.values())


def _switch_at(node: Expr, block: Block) -> tuple[int, str, Expr, tuple[str, str]] | None:
    if node.op() in (ca.OP_FMIN, ca.OP_FMAX):
        a, b, is_min = node.dep(0), node.dep(1), node.op() == ca.OP_FMIN
        what = f"{'fmin' if is_min else 'fmax'}({_sketch(a)}, {_sketch(b)})"
        return node.element_hash(), what, b < a if is_min else b > a, ("the first", "the second")
    if node.op() == ca.OP_IF_ELSE_ZERO:
        node = node.dep(0)
        node = node.dep(0) if node.op() == ca.OP_NOT else node
        if ca.is_equal(node, block.first):
            return None  # any run takes it both ways
    elif node.op() not in (ca.OP_LT, ca.OP_LE):
        return None
    is_comparison = node.op() in (ca.OP_LT, ca.OP_LE)
    what = (
        f"{_sketch(node.dep(0))} < {_sketch(node.dep(1))}"
        if is_comparison
        else f"if_else({_sketch(node)})"
    )
    return node.element_hash(), what, node != 0, ("false", "true")


def _nodes(root: Expr, seen: set[int]) -> Iterator[Expr]:
    """Nearest to the root first."""
    waiting = deque(root.nonzeros())
    while waiting:
        node = waiting.popleft()
        if node.element_hash() not in seen:
            seen.add(node.element_hash())
            yield node
            waiting.extend(node.dep(k) for k in range(node.n_dep()))


def _sketch(value: Expr) -> str:
    """A number, a name, or f() of the nearest names that it depends on."""
    if value.is_constant():
        return f"{float(value):.4g}"
    if value.is_symbolic():
        return value.name()
    names: dict[str, None] = {}
    for node in _nodes(value, set()):
        if node.is_symbolic() and node.name() not in ("first", "period"):
            names[node.name()] = None
            if len(names) == _MOST_NAMES:
                break
    return f"f({', '.join(names)})"
