"""docs/keys.md, from the spec's own model."""

import json
from typing import get_args

from pydantic import BaseModel
from pydantic_core import PydanticUndefined

from modelspec.services import Service
from modelspec.spec import Spec

_HEAD = """# Every key

This page is generated from the models that check a [spec](spec.md) and a [service](grid.md).
"""


def page():
    sections = [*_sections(Spec, "", set()), *_sections(Service, "service", set())]
    return "\n".join([_HEAD, *sections])


def _leaves(annotation):
    inner = get_args(annotation)
    return [leaf for each in inner for leaf in _leaves(each)] if inner else [annotation]


def _sections(model, path, seen):
    rows, nested = [], []
    for name, field in model.model_fields.items():
        leaves = _leaves(field.annotation)
        models = [x for x in leaves if isinstance(x, type) and issubclass(x, BaseModel)]
        for each in (x for x in models if x not in seen and not issubclass(model, x)):
            seen.add(each)
            kind = get_args(getattr(each.model_fields.get("kind"), "annotation", None))
            title = f"{path}.{name}".strip(".") + (
                f', kind = "{kind[0]}"' if len(kind) == 1 else ""
            )
            nested += _sections(each, title, seen)
        choices = ", ".join(f'`"{x}"`' for x in leaves if isinstance(x, str))
        meaning = ". ".join(filter(None, [field.description, choices and f"One of {choices}"]))
        if field.description or not (models or name == "kind"):
            rows.append(f"| `{name}` | {_default(field.default)} | {meaning} |\n")
    about = " ".join((model.__doc__ or "").split())
    title = f"`{path}`" if path else "The top level"
    head = (
        f"## {title}\n\n"
        + f"{about}\n\n" * bool(about)
        + "| Key | Default | Meaning |\n|---|---|---|\n"
    )
    return [head + "".join(rows), *nested]


def _default(value):
    if value is PydanticUndefined:
        return "required"
    return "" if value in (None, [], {}) else f"`{json.dumps(value)}`"
