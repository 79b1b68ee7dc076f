"""Runs the Python file in which a user builds blocks of their own."""

import importlib
import re
import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from modelspec.errors import InputError
from modelspec.modelling.controller import Controller
from modelspec.modelling.graph import MX_REMEDY
from modelspec.modelling.interrupts import interruptible
from modelspec.modelling.source_lines import USER_MODULE
from modelspec.tables import read_text


def run_user_file(path: Path, controller: Controller) -> None:
    source = read_text(path)
    namespace: dict[str, Any] = {"__name__": USER_MODULE, "__file__": str(path)}
    try:
        with _importing_from(path.absolute().parent), warnings.catch_warnings(), interruptible():
            exec(compile(source, str(path), "exec"), namespace)
            if not callable(namespace.get("build")):
                raise InputError("it must define build(controller, case)")
            # CasADi's notice about NumPy's functions, those that it knows being fine here.
            warnings.filterwarnings("ignore", r"\s*casadi: a numpy function")
            namespace["build"](controller, controller.case)
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        where = f"{path}, line {lines[-1]}" if lines else str(path)
        raise InputError(f"{where}: {_explained(error)}") from error
    controller.seal()


@contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    """Modules beside the file are forgotten afterwards, so that the next load sees any change."""
    known = set(sys.modules)
    sys.path.append(str(folder))
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.path.remove(str(folder))
        for name in sys.modules.keys() - known:
            file = Path(getattr(sys.modules[name], "__file__", None) or "")
            top = folder / name.partition(".")[0]
            if file == top.with_suffix(".py") or file.is_relative_to(top):
                del sys.modules[name]


def _explained(error: BaseException) -> str:
    text = str(error).strip()
    if isinstance(error, InputError):
        return text
    if "truth value of a CasADi" in text:
        return (
            "a signal is a symbol, which has no value yet for `if`, `and`, `or`, `min` or `max`; "
            "use ca.if_else, ca.logic_and, ca.logic_or, ca.fmin or ca.fmax"
        )
    told = f"{type(error).__name__}: {text}"
    if "eval_sx" in text:
        return "CasADi cannot call this MX function on signals; use block.call(function, ...)"
    # CasADi lists every form of a function, and last the types that it was given.
    given = text.rpartition("You have:")[2]
    if "MX" in given and "SX" in given:
        return MX_REMEDY
    if mismatch := re.search(r"(Dimension mismatch|Matrix product with incompatible).*", text):
        return mismatch[0]
    if "SX" in text or "symbolic" in text or ("casadi" in text.lower() and "numpy" in text.lower()):
        return (
            f"{told.splitlines()[0]}; a signal is a symbol, so use CasADi's functions on it, such "
            "as ca.sqrt, ca.floor or ca.fmin, and not NumPy's or Python's"
        )
    return told
