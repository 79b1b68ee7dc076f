"""FAST.Farm cases that cost a small part of the usual ones, for questions about wakes and power.

The blades and the shaft are rigid, the aerofoils steady, and the grids and steps coarser than
FAST.Farm's manual advises. `wakes.py check-grid` shows what that changes.
"""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from unittest import mock

from harness.hosts.openfast import case, domain
from modelspec.cases.case import Case
from modelspec.decks.files import DeckFile

STEP = 0.1  # s, of the structure and of the controller
_RIGID = ("FlapDOF1", "FlapDOF2", "EdgeDOF", "DrTrDOF", "TwFADOF2", "TwSSDOF1", "TwSSDOF2")
_CHANGES = {
    "NREL-5MW.fst": {"DT": STEP},
    "NRELOffshrBsline5MW_Onshore_ElastoDyn.dat": dict.fromkeys(_RIGID, False),
    "NRELOffshrBsline5MW_Onshore_AeroDyn15.dat": {
        "UA_Mod": 0,
        "TwrPotent": 0,
        "TwrAero": False,
    },
    # A yaw bearing that is soft enough for the step.
    "NRELOffshrBsline5MW_Onshore_ServoDyn.dat": {"YawSpr": 2e8, "YawDamp": 4e7},
}


def full_deck() -> Path:
    return Path(os.environ["WAKEGEN_ROSCO"], "Examples/Test_Cases/NREL-5MW/NREL-5MW.fst")


@contextmanager
def light_case(folder: Path, period: float | None = None) -> Iterator[dict[str, object]]:
    """Gives the keys to set, for runs with `host="openfast"` inside the block.

    With `period`, s, the eddies repeat, and so have no mean over that span at any point.
    """
    deck = shutil.copytree(full_deck().parent, folder / "deck", dirs_exist_ok=True)
    for name, entries in _CHANGES.items():
        file = DeckFile(deck / name)
        file.update(entries)
        (deck / name).write_text("".join(file.lines), encoding="latin-1")
    coarser = domain.Resolution(rotor_spacing=12.0, farm_spacing=25.0, step=0.5)

    def coarse_domain(farm: Case, widest_chord: float) -> domain.Domain:
        made = domain.Domain(farm, widest_chord, coarser)
        if period:
            made.fine, made.coarse = (
                replace(grid, steps=round(period / grid.step)) for grid in (made.fine, made.coarse)
            )
        return made

    with mock.patch.object(case, "Domain", coarse_domain):
        yield {"turbine.file": str(deck / full_deck().name), "scenario.step": STEP}
