"""Lays expressions out as C statements: which values become locals, and under what names."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from modelspec.modelling.stateful import Label
from modelspec.modelling.wiring import RESERVED

CHOICE, OR, AND, COMPARE, SUM, PRODUCT, UNARY, ATOM = range(8)
_LONGEST_FOLDED, _LONGEST_REPEATED, _WIDTH = 90, 30, 110  # characters
# What the C around a block means by these.
_TAKEN = re.compile(
    r"[fipt]|first|period|trace|(v|total)\d+|(wg|sum)_.*|a?(cos|sin|tan)[h2]?|ceil|copysign|erf|exp(m1)?"
    r"|fabs|floor|fmod|hypot|log(1p)?|pow|remainder|sqrt"
)
_BREAK = re.compile(r"( [?:] )|((?<=,) )|( [&|]{2} )|( [-+<>] )|( [*/] )")
Roots = Sequence[tuple[str, int]]  # a target, and the node that it gets


@dataclass(frozen=True)
class Node:
    form: str  # with {} for each child
    children: tuple[int, ...] = ()
    binding: tuple[int, ...] = ()  # a child that binds less tightly than this gets brackets
    precedence: int = ATOM
    integer: bool = False
    varying: bool = False  # from turbine to turbine
    results: int = 0  # of a call, which writes them to an array

    @property
    def is_number(self) -> bool:
        return not self.children and self.form.lstrip("-")[0].isdigit()


@dataclass
class Statements:
    """`before` does not depend on the turbine, so it goes in front of the loop."""

    before: list[str] = field(default_factory=list)
    inside: list[str] = field(default_factory=list)


class Layout:
    """With `labels`, in their order and for a reader. Without, each shared value is a local."""

    def __init__(self, nodes: Sequence[Node], labels: Mapping[int, Label]) -> None:
        self._nodes, self._labels = nodes, labels
        self._texts: dict[int, tuple[str, int]] = {}
        self._locals: set[str] = set()
        self._numbered = 0
        self._statements, self._sections = Statements(), {True: "", False: ""}

    def statements(self, roots: Roots, traced: Roots) -> Statements:
        nodes, inside = self._nodes, self._statements.inside
        wanted = [root for _, root in (*roots, *traced)]
        uses, ends = Counter(wanted), set(wanted)
        for number in range(len(nodes) - 1, -1, -1):
            if uses[number]:
                uses.update(nodes[number].children)
        used = sorted(number for number in uses if uses[number])
        hoisted = {child for n in used if nodes[n].varying for child in nodes[n].children}
        section = ""
        for top in [*(number for number in self._labels if uses[number]), *used]:
            section = (top in self._labels and self._labels[top].section) or section
            for number in self._unwritten(top):
                is_shared = uses[number] > 1 or (number in hoisted and not nodes[number].varying)
                self._write(number, is_shared, number in ends, section)
        results = self._assignments(roots)
        if traced:
            lines = [f"    {target} = {self._texts[root][0]};" for target, root in traced]
            inside += ["", "if (trace) {", *lines, "}"]
        inside += [""] * bool(self._labels and inside and results) + results
        return self._statements

    def _assignments(self, roots: Roots) -> list[str]:
        lines, written = [], set[str]()
        for target, root in roots:
            if not written.isdisjoint(
                re.findall(r"[\w.]+(?:->[\w.]+)?(?:\[\d+\])?", self._texts[root][0])
            ):
                member = re.sub(r"\W+", "_", re.split(r"->|\.", target)[-1]).strip("_")
                self._declare(root, f"new_{member}", "", self._sections[True])
            written.add(target)
            gap = "" if target.endswith(" +") else " "
            lines += _wrapped(f"{target}{gap}= {self._texts[root][0]};")
        return lines

    def _unwritten(self, top: int) -> Iterator[int]:
        """What it needs, each after its own children."""
        pending = [top]
        while pending:
            number = pending[-1]
            if unseen := [x for x in self._nodes[number].children if x not in self._texts]:
                pending += reversed(unseen)
            elif pending.pop() not in self._texts:
                yield number

    def _write(self, number: int, is_shared: bool, is_end: bool, section: str) -> None:
        node, label = self._nodes[number], self._labels.get(number)
        parts = [
            f"({self._texts[child][0]})"
            if self._texts[child][1] < needed
            else self._texts[child][0]
            for child, needed in zip(node.children, node.binding, strict=True)
        ]
        text = node.form.format(*parts)
        self._texts[number] = text, node.precedence
        if not node.children and not node.results:
            return
        if label:
            is_long = len(text) > _LONGEST_REPEATED * (2 if is_end else 1)
            is_local = label.always or is_shared or is_long
        else:
            # The compiler finds a short repeat again, and a reader is spared a number.
            is_cheap = bool(self._labels) and _is_cheap(text)
            is_local = (is_shared and not is_cheap) or (len(text) > _LONGEST_FOLDED and not is_end)
        if is_local or node.results:
            self._declare(number, label.name if label else "", label.unit if label else "", section)

    def _declare(self, number: int, name: str, unit: str, section: str) -> None:
        node, text = self._nodes[number], self._texts[number][0]
        if not name:
            self._numbered += 1
            name = f"v{self._numbered}"
        elif _TAKEN.fullmatch(name) or name in RESERVED or not name[0].isalpha():
            name = f"the_{name}"
        while name in self._locals:
            name = f"next_{name}"
        self._locals.add(name)
        line = f"const {'int' if node.integer else 'double'} {name} = {text};"
        if node.results:
            line = f"double {name}[{node.results}]; {text}, {name});"
        lines = self._statements.inside if node.varying else self._statements.before
        if section != self._sections[node.varying]:
            self._sections[node.varying] = section
            lines += [""] * bool(lines) + [f"/* {section} */"]
        lines += _wrapped(line)
        lines[-1] += f" /* {unit} */" * (unit not in ("", "-"))
        self._texts[number] = name, ATOM


def _is_cheap(text: str) -> bool:
    if re.fullmatch(r"wg_table_\w+\[[\w +]+\]", text):
        return True
    return len(text) <= _LONGEST_REPEATED and not re.search(r"\w(?<!wg_square)\(", text)


def _wrapped(line: str) -> list[str]:
    """Broken where the fewest brackets are open, and there at the loosest operator."""
    lines = []
    while len(line) > _WIDTH:
        breaks = [
            (line.count("(", 0, x.start()) - line.count(")", 0, x.start()), x.lastindex, -x.start())
            for x in _BREAK.finditer(line, _WIDTH // 3, _WIDTH)
        ]
        if not breaks:
            break
        place = -min(breaks)[2]
        lines.append(line[:place])
        line = "   " + line[place:]
    return [*lines, line]
