"""From `[frequency_support]` to the service that it names."""

import tomllib

from pydantic import ValidationError

from modelspec.errors import InputError, suggest
from modelspec.services import FOLDER, Service, Support
from modelspec.spec.grid import SupportSpec
from modelspec.tables import read_text

_LEAST_CAPACITY = 1e-3  # of rated power; below it, a unit is wrong


def find_support(wanted: SupportSpec, rated_power: float, battery_power: float) -> Support:
    service = _read(wanted)
    changes = wanted.model_dump(include={"droop", "deadband"}, exclude_none=True)
    for name in changes if not service.droop else ():
        raise InputError(
            f"frequency_support.{name}: {service.title} has a fixed curve, and no {name}"
        )
    capacity = wanted.capacity or service.capacity * rated_power
    if not _LEAST_CAPACITY * rated_power <= capacity <= rated_power + battery_power:
        raise InputError(
            f"frequency_support.capacity: {capacity:g} W does not suit a farm rated at "
            f"{rated_power:g} W; check its unit"
        )
    direction = wanted.direction or service.direction
    if service.trigger and direction != "up":
        raise InputError(f"frequency_support.direction: {service.title} only acts upward")
    return Support(
        service.model_copy(update=changes), wanted.nominal, capacity, direction, rated_power
    )


def _read(wanted: SupportSpec) -> Service:
    known = {path.stem: path for path in sorted(FOLDER.glob("*.toml"))}
    name = (wanted.service or "").lower()
    if not wanted.file and name not in known:
        hint = suggest(name, known)
        raise InputError(f"frequency_support.service: none is called '{name}'; {hint}")
    path = wanted.file or known[name]
    try:
        return Service.model_validate(tomllib.loads(read_text(path)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(str(x + 1) if isinstance(x, int) else x for x in first["loc"])
        cause = first["msg"].removeprefix("Value error, ")
        raise InputError(": ".join(filter(None, [str(path), place, cause]))) from None
