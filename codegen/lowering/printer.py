"""Prints CasADi expressions as C that keeps the model's names.

CasADi's own generator numbers its inputs, and cannot index a table or hoist out of our loops.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import casadi as ca

from codegen.lowering.statements import (
    AND,
    ATOM,
    CHOICE,
    COMPARE,
    OR,
    PRODUCT,
    SUM,
    UNARY,
    Layout,
    Node,
    Statements,
)
from modelspec.arrays import Array
from modelspec.errors import InputError
from modelspec.modelling.fetching import table_of, unrounded
from modelspec.modelling.graph import Expr, keys
from modelspec.modelling.inlining import inlined, opened
from modelspec.modelling.stateful import Label

Pairs = Sequence[tuple[str, Expr]]

_INFIX = {
    ca.OP_ADD: ("+", SUM),
    ca.OP_SUB: ("-", SUM),
    ca.OP_MUL: ("*", PRODUCT),
    ca.OP_DIV: ("/", PRODUCT),
    ca.OP_LT: ("<", COMPARE),
    ca.OP_LE: ("<=", COMPARE),
    ca.OP_EQ: ("==", COMPARE),
    ca.OP_NE: ("!=", COMPARE),
}
_LIBM = (
    "acos acosh asin asinh atan atan2 atanh ceil copysign cos cosh erf exp expm1 fabs floor fmod "
    "hypot log log1p pow remainder sin sinh sqrt tan tanh"
)
_CALLS = {getattr(ca, f"OP_{name.upper()}"): name for name in _LIBM.split()} | {
    ca.OP_CONSTPOW: "pow",
    ca.OP_FMIN: "wg_min",
    ca.OP_FMAX: "wg_max",
    ca.OP_SIGN: "wg_sign",
    ca.OP_SQ: "wg_square",
}


def literal(value: float, digits: int = 12) -> str:
    """Twelve digits: enough for any constant, and the same whichever BLAS derived it."""
    if not math.isfinite(value):
        return "(0.0 * WG_INFINITY)" if math.isnan(value) else "-" * (value < 0) + "WG_INFINITY"
    return repr(float(f"{value:.{digits}g}"))


@dataclass
class Called:
    """The tables and functions that printed code has named, each function after those it calls."""

    tables: dict[str, Array] = field(default_factory=dict)
    functions: dict[str, list[str]] = field(default_factory=dict)

    def function(self, function: ca.Function) -> str:
        """Its name in C, where it reads all its inputs from `x` and writes its outputs to `y`."""
        printer, inputs = Printer(self), function.sx_in()
        given = ca.SX(ca.vertcat(*(number for each in inputs for number in each.nonzeros())))
        printer.name(given, [f"x[{k}]" for k in range(given.numel())], varying=True)
        results = [number for each in opened(function, inputs) for number in each.nonzeros()]
        statements = printer.assign([(f"y[{k}]", each) for k, each in enumerate(results)])
        body = statements.before + statements.inside
        known = (name for name, other in self.functions.items() if other == body)
        name = next(known, f"wg_call_{function.name().lower()}_{len(self.functions) + 1}")
        self.functions[name] = body
        return name


class Printer:
    """Equal subexpressions become one node, so each is computed once."""

    def __init__(self, called: Called | None = None) -> None:
        self._called = called or Called()
        self._functions: dict[int, str] = {}
        self._nodes: list[Node] = []
        self._number: dict[Node, int] = {}
        self._of_element: dict[int, int] = {}
        self._names: dict[int, Label] = {}
        self._indices: dict[int, Label] = {}  # last, so that each stays beside its first use
        self._alive: list[Expr] = []  # an element's hash is its address

    def name(self, symbols: Expr, texts: Sequence[str], varying: bool, flag: bool = False) -> None:
        self._alive.append(symbols)
        for key, text in zip(keys(symbols), texts, strict=True):
            self._of_element[key] = self._add(Node(text, integer=flag, varying=varying))

    def lookup(self, symbols: Expr, table: str, size: int, start: Expr) -> None:
        last = size - symbols.numel()
        index = self._apply(
            f"wg_index({{}}, {last})", [self._visit(inlined(start))], [0], ATOM, True
        )
        name = f"{table.removeprefix('wg_table_')}_index"
        self._indices.setdefault(index, Label(name, start, ""))
        for offset, key in enumerate(keys(symbols)):
            form = f"{table}[{{}} + {offset}]" if offset else f"{table}[{{}}]"
            self._of_element[key] = self._apply(form, [index], [0], ATOM)

    def at_turbine(self, symbols: Expr, members: Sequence[str], turbine: Expr) -> None:
        form = "wg_index({} + 1.0, WG_TURBINES) - 1"
        index = self._apply(form, [self._real(self._visit(inlined(turbine)))], [SUM], SUM, True)
        for key, member in zip(keys(symbols), members, strict=True):
            self._of_element[key] = self._apply(
                f"WG_AT_TURBINE({{}}, {member})", [index], [0], ATOM
            )

    def label(self, label: Label) -> None:
        """Its symbols must have their names. A value keeps the first label that insists."""
        values = inlined(ca.densify(label.value)).nonzeros()
        for place, value in enumerate(values):
            number = self._visit(value)
            if number not in self._names or (label.always and not self._names[number].always):
                name = f"{label.name}_{place}" if len(values) > 1 else label.name
                self._names[number] = replace(label, name=name)

    def assign(self, pairs: Pairs, traced: Pairs = ()) -> Statements:
        """As if every read came first. A target that ends in " +" is added to.

        Those that are `traced` are assigned only if the pointer `trace` is not null.
        """
        every = [*pairs, *traced]
        values = inlined(ca.densify(ca.SX(ca.vertcat(*(value for _, value in every)))))
        roots = [
            (target, self._visit(value))
            for (target, _), value in zip(every, values.nonzeros(), strict=True)
        ]
        layout = Layout(self._nodes, self._names | self._indices)
        return layout.statements(roots[: len(pairs)], roots[len(pairs) :])

    def _add(self, node: Node) -> int:
        if node not in self._number:
            self._number[node] = len(self._nodes)
            self._nodes.append(node)
        return self._number[node]

    def _apply(
        self, form: str, children: list[int], binding: list[int], level: int, integer: bool = False
    ) -> int:
        varying = any(self._nodes[child].varying for child in children)
        return self._add(Node(form, tuple(children), tuple(binding), level, integer, varying))

    def _visit(self, root: Expr) -> int:
        self._alive.append(root)
        pending = [root]
        while pending:
            element = pending[-1]
            if element.element_hash() in self._of_element:
                pending.pop()
                continue
            operands = [element.dep(k) for k in range(element.n_dep())]
            unseen = [each for each in operands if each.element_hash() not in self._of_element]
            if unseen:
                pending += reversed(unseen)
            else:
                children = [self._of_element[each.element_hash()] for each in operands]
                self._of_element[element.element_hash()] = self._translate(element, children)
        return self._of_element[root.element_hash()]

    def _translate(self, element: Expr, children: list[int]) -> int:
        operation = element.op()
        if element.is_constant():
            value = float(element)
            return self._add(Node(literal(value), precedence=UNARY if value < 0 else ATOM))
        if element.is_call():
            return self._call(element, children)
        if element.is_output():
            place, table = element.which_output(), table_of(element.dep(0).which_function())
            form = f"{{}}[{place}]"
            if table:
                form = f"wg_table_{table.name}[{{}}{f' + {place}' * bool(place)}]"
            return self._apply(form, children, [0], ATOM)
        if operation == ca.OP_DIV and (number := unrounded(element)) is not element:
            return self._of_element[number.element_hash()]
        if operation == ca.OP_ADD and (choice := self._as_choice(*children)) is not None:
            return choice
        if operation == ca.OP_IF_ELSE_ZERO:
            operands = [self._truth(children[0]), self._real(children[1])]
            if (test := self._nodes[operands[0]]).form == "!{}":
                operands[0] = test.children[0]
                return self._apply("{} ? 0.0 : {}", operands, [OR, OR], CHOICE)
            return self._apply("{} ? {} : 0.0", operands, [OR, OR], CHOICE)
        if operation == ca.OP_NOT:
            if (test := self._nodes[children[0]]).form == "!{}":
                return test.children[0]
            return self._apply("!{}", [self._truth(children[0])], [ATOM], UNARY, True)
        if operation in (ca.OP_AND, ca.OP_OR):
            form, level = ("{} && {}", AND) if operation == ca.OP_AND else ("{} || {}", OR)
            truths = [self._truth(child) for child in children]
            return self._apply(form, truths, [COMPARE] * 2, level, True)
        reals = [self._real(child) for child in children]
        if operation in _INFIX:
            sign, level = _INFIX[operation]
            if (
                sign[0] == "<"
                and not self._nodes[reals[1]].is_number
                and self._nodes[reals[0]].is_number
            ):
                sign, reals = sign.replace("<", ">"), reals[::-1]
            left = level + (level == COMPARE)
            return self._apply(f"{{}} {sign} {{}}", reals, [left, level + 1], level, left > level)
        if operation == ca.OP_FMIN and (inner := self._nodes[reals[0]]).form == "wg_max({}, {})":
            return self._apply("wg_clip({}, {}, {})", [*inner.children, reals[1]], [0] * 3, ATOM)
        if operation in _CALLS:
            form = f"{_CALLS[operation]}({', '.join(['{}'] * len(reals))})"
            return self._apply(form, reals, [0] * len(reals), ATOM)
        prefix = {ca.OP_NEG: "-{}", ca.OP_TWICE: "2.0 * {}", ca.OP_INV: "1.0 / {}"}
        if operation not in prefix:
            raise InputError(f"cannot write {str(element)[:60]} in C: use elementary functions")
        level = UNARY if operation == ca.OP_NEG else PRODUCT
        return self._apply(prefix[operation], reals, [ATOM], level)

    def _call(self, element: Expr, children: list[int]) -> int:
        function, reals = element.which_function(), [self._real(child) for child in children]
        if table := table_of(function):
            self._called.tables[table.name] = table.values
            last = table.values.size - table.width
            return self._apply(f"wg_index({{}}, {last})", reals, [0], ATOM, True)
        if hash(function) not in self._functions:
            self._functions[hash(function)] = self._called.function(function)
        arguments = ", ".join(["{}"] * len(reals))
        form = f"{self._functions[hash(function)]}((const double[]){{{{{arguments}}}}}"
        varying = any(self._nodes[child].varying for child in children)
        binding, results = (0,) * len(reals), function.nnz_out()
        return self._add(Node(form, tuple(reals), binding, varying=varying, results=results))

    def _real(self, number: int) -> int:
        if not self._nodes[number].integer:
            return number
        return self._apply("(double){}", [number], [ATOM], UNARY)

    def _truth(self, number: int) -> int:
        if self._nodes[number].integer:
            return number
        return self._apply("{} != 0.0", [number], [SUM], COMPARE, True)

    def _as_choice(self, left: int, right: int) -> int | None:
        """CasADi writes if_else(c, a, b) as (c ? a : 0) + (!c ? b : 0)."""
        sides = [self._nodes[left], self._nodes[right]]
        for yes, no in (sides, sides[::-1]):
            forms = (yes.form, no.form) == ("{} ? {} : 0.0", "{} ? 0.0 : {}")
            if forms and yes.children[0] == no.children[0]:
                operands = [*yes.children, no.children[1]]
                return self._apply("{} ? {} : {}", operands, [OR] * 3, CHOICE)
        return None
