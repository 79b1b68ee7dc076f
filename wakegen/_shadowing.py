"""Imported first: a user's module with the name of one of our packages would be found instead."""

from importlib.util import find_spec
from pathlib import Path

_HOME = Path(__file__).parent.parent

for _name in ("modelspec", "codegen", "harness"):
    _ours, _found = _HOME / _name / "__init__.py", find_spec(_name)
    if _found is None or not _ours.is_file():
        continue
    _place = Path(_found.origin or next(iter(_found.submodule_search_locations or ()), _name))
    if _place.resolve() != _ours.resolve():
        _place = _place.parent if _place.name == "__init__.py" else _place
        raise ImportError(
            f"{_place} hides wakegen's own package `{_name}`; rename it, or run Python from "
            "another folder"
        )
