"""What runs at every step is plain Python that Numba compiles, on arrays of named records."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

from modelspec.caching import cache_folder, digest_of

Function = TypeVar("Function", bound=Callable[..., Any])
Record: TypeAlias = Any  # one element of `Records`, whose fields are its attributes
Records: TypeAlias = np.ndarray

# Numba would notice a change only in a function's own file, and not in what it calls or reads.
_SHARED = ("harness/compiled.py", "modelspec/signals.py", "modelspec/physics/surface.py")
_SOURCES = (
    (
        *("harness/plant/*.py", "harness/yardstick/well_run.py", "harness/yardstick/faults.py"),
        *("harness/hosts/stretches.py", "harness/hosts/swap.py", "harness/hosts/servo.py"),
        *("harness/hosts/turbine_records.py", "modelspec/physics/turbine.py"),
    ),
    ("harness/reference/turbine/*.py", "modelspec/constants.py", "modelspec/physics/turbine.py"),
)
_ROOT = Path(__file__).parents[1]


@cache
def _folder_for(file: Path) -> Path:
    for patterns in _SOURCES:
        files = {path for pattern in _SHARED + patterns for path in _ROOT.glob(pattern)}
        if file in files:
            return cache_folder("compiled") / digest_of(files)
    raise AssertionError(f"name {file} in _SOURCES")


# Nothing here allocates, so arrays need not count their references.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """For one that Python calls. Its machine code is kept for the next run."""
    folder = str(_folder_for(Path(function.__code__.co_filename)))
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder  # type: ignore[attr-defined]
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder can be written
        return cast(Function, numba.njit(**_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = before  # type: ignore[attr-defined]


def inner(function: Function) -> Function:
    """For one that compiled functions call. To Python it stays as it is."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def record(*floats: str, **others: Any) -> np.dtype:
    return np.dtype([*((name, float) for name in floats), *others.items()], align=True)


def records(shape: int | tuple[int, ...], layout: np.dtype, **values: Any) -> Records:
    """Zeros, but for `values`."""
    made = np.zeros(shape, layout)
    for name, value in values.items():
        made[name] = value
    return made


def as_table(some: Records) -> np.ndarray:
    """The same memory as floats, with the fields along a further axis."""
    return some.view(float).reshape(*some.shape, -1)


@inner
def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
