"""`turbine.file`: tells the kinds of file apart by what they hold."""

import re
from pathlib import Path

from modelspec.errors import InputError
from modelspec.tables import read_text
from modelspec.tables.decoding import ZIP_SIGNATURE, read_bytes
from modelspec.tables.yaml_tree import is_yaml, read_tree
from modelspec.turbines.controller_files import read_rosco
from modelspec.turbines.found import Found
from modelspec.turbines.openfast import read_deck
from modelspec.turbines.windio import read_windio


def describes_turbine(path: Path) -> bool:
    """As against a farm."""
    if is_yaml(path):
        root = read_tree(path)
        return any(map(root.under, ("assembly", "components", "rotor_diameter")))
    if read_bytes(path).startswith(ZIP_SIGNATURE):
        return False
    return _is_deck(path) or read_rosco(path) is not None


def read_turbine_file(path: Path) -> Found:
    if not describes_turbine(path):
        raise InputError(
            f"{path}: is not an OpenFAST .fst, a ROSCO DISCON.IN or a windIO turbine; "
            "a farm's file belongs in farm.layout"
        )
    if is_yaml(path):
        return read_windio(read_tree(path))
    return read_deck(path) if _is_deck(path) else read_rosco(path) or Found()


def _is_deck(path: Path) -> bool:
    return path.suffix.lower() == ".fst" or bool(re.search(r"(?i)\sEDFile\s", read_text(path)))
