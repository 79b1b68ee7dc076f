"""Reading a spec file, with overrides, and the files that it names."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date, time
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from modelspec.cases.case import Case
from modelspec.cases.resolving import resolve
from modelspec.errors import InputError, suggest
from modelspec.spec import FORMAT, Spec
from modelspec.tables import read_text

_PACKAGED = Path(__file__).parents[1] / "_examples"
EXAMPLES = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2] / "examples"

_RIVALS = {
    "frequency_support.service": "file",
    "frequency_support.file": "service",
    "reference.file": "watts",
    "reference.watts": "file",
    "farm.layout": "grid",
    "farm.grid": "layout",
}
_FILE_KEYS = {
    "turbine.file",
    "turbine.rotor_table",
    "farm.layout",
    "frequency_support.file",
    "controller.file",
    "reference.file",
    "scenario.wind_file",
}
_SERIES_KEYS = r"signals\.[^.]+|frequency_support\.frequency"
_NAMED_FILE_KEYS = rf"({_SERIES_KEYS})(\.file)?|turbine\.types\.[^.]+\.(file|rotor_table)"


def example_names() -> list[str]:
    return sorted(path.stem for path in EXAMPLES.glob("*.toml"))


def find_spec(spec: str | Path) -> Path:
    if Path(spec).is_file():
        return Path(spec)
    if str(spec) in example_names():
        return EXAMPLES / f"{spec}.toml"
    raise InputError(f"{spec}: no such spec file or example; {suggest(str(spec), example_names())}")


def parse_override(text: str) -> tuple[str, Any]:
    """`key=value` from the command line. A value that is not TOML is taken as text."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not key or not equals:
        raise InputError(f"--set {text}: write it as key=value, such as scenario.seed=2")
    try:
        parsed = tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value
    is_text = key in _FILE_KEYS or key == "name" or isinstance(parsed, date | time)
    return key, value if is_text and not isinstance(parsed, str) else parsed


def load_case(spec: str | Path, overrides: Mapping[str, Any] | None = None) -> Case:
    """`overrides` maps dotted keys to values; None removes a key."""
    path = find_spec(spec)
    try:
        raw = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{spec}: not valid TOML: {error}{_backslash_hint(error)}") from None
    with naming(str(spec)):
        raw.setdefault("name", path.stem)
        if overrides and overrides.get("turbine.file"):
            _override(raw, "turbine.model", None)  # or it would fill that file's gaps, unasked
        for key, value in (overrides or {}).items():
            _override(raw, key, value)
        return resolve(_validate(raw, path.absolute().parent), str(spec))


@contextmanager
def naming(source: str) -> Iterator[None]:
    """Puts the spec's name in front of any complaint about its content."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _backslash_hint(error: Exception) -> str:
    escaped = "\\" in str(error) or "hex" in str(error).lower()
    return "; write a Windows path in single quotes" if escaped else ""


def absolute_override(key: str, value: Any) -> Any:
    """A path given as an override is relative to the current folder."""
    names_file = key in _FILE_KEYS or re.fullmatch(_NAMED_FILE_KEYS, key)
    is_path = names_file and isinstance(value, str | Path)
    return Path(value).expanduser().absolute() if is_path else value


def _override(raw: dict[str, Any], key: str, value: Any) -> None:
    *sections, last = key.split(".")
    value = absolute_override(key, value)
    table = raw
    for depth, part in enumerate([*sections, last]):
        rival = _RIVALS.get(".".join([*sections[:depth], part]))
        if rival and value is not None:
            table.pop(rival, None)
        if depth < len(sections):
            is_series = re.fullmatch(_SERIES_KEYS, ".".join(sections[: depth + 1]))
            if is_series and isinstance(table.get(part), str | Path):
                table[part] = {"file": table[part]}
            table = table.setdefault(part, {})
            if not isinstance(table, dict):
                raise InputError(f"{key}: {part} is a value, and has no keys of its own")
    if value is None:
        table.pop(last, None)
    else:
        table[last] = value


def _validate(raw: dict[str, Any], folder: Path) -> Spec:
    if "format" not in raw:
        raise InputError(f"format: missing; start the file with `format = {FORMAT}`")
    if raw["format"] != FORMAT:
        raise InputError(
            f"format: is {raw['format']!r}, but this wakegen reads `format = {FORMAT}`"
        )
    try:
        return Spec.model_validate(raw, context={"folder": folder})
    except ValidationError as failure:
        # A misspelt key also shows as a missing one; the misspelling is the cause.
        error = min(failure.errors(), key=lambda each: each["type"] != "extra_forbidden")
        raise InputError(_describe(error)) from None


def _describe(error: Mapping[str, Any]) -> str:
    parts = (part for part in error["loc"] if not str(part).startswith(("<", "function-")))
    key = ".".join(str(part + 1 if isinstance(part, int) else part) for part in parts)
    siblings = _keys_beside(error["loc"])
    last = str(error["loc"][-1])
    if error["type"] == "extra_forbidden":
        return f"{key}: unknown key; {suggest(last, siblings)}"
    meaning = f" ({siblings[last]})" if siblings.get(last) else ""
    if error["type"] == "missing":
        return f"{key}: missing{meaning}"
    cause = error["msg"].removeprefix("Value error, ").replace("Input should", "should")
    given = "" if isinstance(error["input"], dict | list) else f", but is {error['input']!r}"
    return f"{key}: {cause}{given}{meaning}"


def _keys_beside(location: tuple[str | int, ...]) -> dict[str, str | None]:
    """The keys, with their descriptions, of the section that holds `location`."""
    models: list[type[BaseModel]] = [Spec]
    for part in location[:-1]:
        fields = [model.model_fields[str(part)] for model in models if part in model.model_fields]
        if fields:
            models = [model for field in fields for model in _models_in(field.annotation)]
    return {name: key.description for model in models for name, key in model.model_fields.items()}


def _models_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for inner in get_args(annotation) for model in _models_in(inner)]
