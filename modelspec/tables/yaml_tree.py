"""YAML as a tree that knows its lines, and that opens an `!include` only when it is reached.

No Python object is built from a tag, and a plant's large resource files are never read.
"""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from modelspec.arrays import Array
from modelspec.errors import InputError
from modelspec.tables.decoding import read_text
from modelspec.tables.sheet import Source, quoted

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_MAX_DEPTH = 100
_MAX_INCLUDES = 20
_SURROGATES = re.compile(r"(?i)\\ud[89ab]..\\ud[c-f]..")  # JSON's way to write an emoji, not YAML's
_FIXES = {
    "\t": "indent with spaces, not tabs",
    "\u00a0": "replace the no-break space by a plain one",
    "```": "remove the code fence",
}


@dataclass(frozen=True)
class Branch:
    node: yaml.Node
    source: Source
    includes: int = 0  # files passed through on the way here

    @property
    def line(self) -> int:
        return self.node.start_mark.line + 1

    @property
    def is_list(self) -> bool:
        return isinstance(self.node, yaml.SequenceNode)

    @property
    def text(self) -> str:
        """A scalar as written; anything else as YAML."""
        is_scalar = isinstance(self.node, yaml.ScalarNode)
        return self.node.value if is_scalar else yaml.serialize(self.node, canonical=True)

    def error(self, cause: str) -> InputError:
        return self.source.error(cause, self.line)

    def children(self) -> list["Branch"]:
        """A list's items or a mapping's values, with their includes still closed."""
        if isinstance(self.node, yaml.ScalarNode):
            return []
        nodes = self.node.value if self.is_list else [value for _, value in self.node.value]
        return [Branch(node, self.source, self.includes) for node in nodes]

    def get(self, key: str) -> "Branch | None":
        found = self.under(key)
        if len(found) > 1:
            raise found[1].error(f"'{key}' is given twice")
        for merged in self.under("<<"):
            for parent in merged.children() if merged.is_list else [merged]:
                found += parent.under(key)
        return found[0].opened() if found else None

    def at(self, keys: str) -> "Branch | None":
        """The value under dotted keys, unless it is absent or empty."""
        first, _, rest = keys.partition(".")
        found = self.get(first)
        if found is None or found.node.tag.endswith(":null"):
            return None
        return found.at(rest) if rest else found

    def require(self, keys: str) -> "Branch":
        found = self.at(keys)
        if found is None:
            raise self.error(f"'{keys}' is missing")
        return found

    def numbers(self) -> Array:
        """Of a list, or of a single value."""
        values = []
        for item in self.children() or [self]:
            try:
                values.append(float(item.text.replace("\u2212", "-")))
            except ValueError:
                values.append(np.nan)
            if not np.isfinite(values[-1]):
                shown = "a list or a mapping" if item.children() else quoted(item.text)
                raise item.error(f"{shown} is not a finite number")
        return np.array(values)

    def named(self, key: str = "name") -> dict[str, "Branch"]:
        """A list's items, by what each holds under `key`."""
        return {item.require(key).text: item for item in map(Branch.opened, self.children())}

    def among(self, known: dict[str, "Branch"], what: str) -> "Branch":
        """The item that this value names."""
        if self.text not in known:
            raise self.error(f"{quoted(self.text)} is not among the {what}")
        return known[self.text]

    def opened(self) -> "Branch":
        if self.node.tag != "!include" or not isinstance(self.node, yaml.ScalarNode):
            return self
        if self.includes >= _MAX_INCLUDES:
            raise self.error(f"!include {quoted(self.text)} leads round in a circle")
        path = self.source.path.parent / self.text.replace("\\", "/")
        try:
            included = read_tree(path)
        except InputError as error:
            raise self.error(f"!include: {error}") from None
        return Branch(included.node, included.source, self.includes + 1).opened()

    def under(self, key: str) -> list["Branch"]:
        """The values of a key, with their includes still closed."""
        if not isinstance(self.node, yaml.MappingNode):
            return []
        pairs = zip(self.node.value, self.children(), strict=True)
        return [child for (name, _), child in pairs if name.value == key]


def is_yaml(path: Path) -> bool:
    # Notepad adds .txt to the name that it is given.
    return path.name.lower().removesuffix(".txt").endswith((".yaml", ".yml", ".json"))


def read_tree(path: Path) -> Branch:
    source, text = Source(path), read_text(path)
    text = _SURROGATES.sub("?", text)
    try:
        node = _Composer(text, source).get_single_node()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        cause = ", ".join(filter(None, [error.context, error.problem]))
        written = "".join(text.split("\n")[max(line - 2, 0) : line]) if line else ""
        cause += next((f"; {fix}" for mark, fix in _FIXES.items() if mark in written), "")
        raise source.error(f"not valid YAML: {cause}", line) from None
    except yaml.YAMLError as error:
        raise source.error(f"not valid YAML: {str(error).splitlines()[0]}") from None
    if node is None:
        raise source.error("is empty")
    return Branch(node, source)


class _Composer(yaml.composer.Composer, yaml.resolver.Resolver):
    """In Python, because PyYAML's own refuses a repeated anchor, which YAML allows.

    Composing recurses too, and in C a deep file would end the process.
    """

    def __init__(self, text: str, source: Source) -> None:
        yaml.composer.Composer.__init__(self)
        yaml.resolver.Resolver.__init__(self)
        parser, self._source, self._depth = _LOADER(text), source, 0
        self.check_event, self.peek_event = parser.check_event, parser.peek_event
        self.get_event = parser.get_event

    def compose_node(self, parent: yaml.Node | None, index: Any) -> Any:
        event = self.peek_event()
        if self._depth > _MAX_DEPTH:
            cause = f"is nested more than {_MAX_DEPTH} deep"
            raise self._source.error(cause, event.start_mark.line + 1)
        if not isinstance(event, yaml.AliasEvent):
            self.anchors.pop(event.anchor, None)
        self._depth += 1
        node = super().compose_node(parent, index)
        self._depth -= 1
        return node
