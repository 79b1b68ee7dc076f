"""What every section of a spec is made of."""

from datetime import date, time
from math import isfinite
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
)


def _from_spec_folder(path: Path, info: ValidationInfo) -> Path:
    folder = (info.context or {}).get("folder", Path.cwd())
    return (folder / path.expanduser()).absolute()


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


def _seconds_or_text(value: Any) -> Any:
    if isinstance(value, date | time):  # TOML's own
        return value.isoformat()
    if isinstance(value, str) or (isinstance(_not_a_flag(value), int | float) and isfinite(value)):
        return value
    raise ValueError("must be seconds, or a time such as 2024-03-01T13:45:00")


Moment = Annotated[float | str, BeforeValidator(_seconds_or_text)]
File = Annotated[Path, AfterValidator(_from_spec_folder)]
Number = Annotated[float, BeforeValidator(_not_a_flag)]
Count = Annotated[int, BeforeValidator(_not_a_flag)]


def key(default: Any, description: str, **bounds: Any) -> Any:
    return Field(default=default, description=description, **bounds)


def start_key() -> Any:
    return key(None, "Where in the file the run starts: s, or a date and time")


def end_key() -> Any:
    return key(None, "Where the part of the file that is used ends")


def max_gap_key() -> Any:
    return key(None, "Longest gap in the file to bridge, s; else 4 steps or 60 s", ge=0)


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    def with_defaults(self, **values: Any) -> Self:
        """A copy in which these do not count as set, so that the spec's hash stays the same."""
        return self.model_construct(set(self.model_fields_set), **dict(self) | values)
