import os
import shutil
from pathlib import Path

import pytest
from own_decks import NREL
from support import missing


@pytest.fixture(scope="session")
def decks():
    wheel = os.environ.get("WAKEGEN_ROSCO") or missing("WAKEGEN_ROSCO names no unpacked wheel")
    return Path(wheel).resolve() / "Examples/Test_Cases"


@pytest.fixture
def copy_of(decks, tmp_path):
    def copied(deck):
        family, _, rest = deck.partition("/")
        return shutil.copytree(decks / family, tmp_path / "deck") / rest

    return copied


@pytest.fixture
def own_deck(copy_of):
    return copy_of(NREL)
