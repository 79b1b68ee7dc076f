"""`turbine.file`: tells the kinds of file apart by what they hold."""

import re
from pathlib import Path

from modelspec.errors import InputError
from modelspec.tables import read_text
from modelspec.tables.yaml_tree import read_tree
from modelspec.turbines.controller_files import read_rosco
from modelspec.turbines.found import Found
from modelspec.turbines.openfast import read_deck
from modelspec.turbines.windio import read_windio


def read_turbine_file(path: Path) -> Found:
    text = read_text(path)
    if re.search(r"(?i)\sEDFile\s", text):
        return read_deck(path)
    if path.suffix.lower() in (".yaml", ".yml", ".json"):
        return read_windio(read_tree(path))
    if found := read_rosco(path):
        return found
    hint = "; for a farm, start with `wakegen init --from`" if "NumTurbines" in text else ""
    raise InputError(
        f"{path}: is not an OpenFAST .fst, a ROSCO DISCON.IN or a windIO turbine{hint}"
    )
