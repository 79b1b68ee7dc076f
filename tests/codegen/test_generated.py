"""`generated/` is what the generator gives today. `pytest --update` rewrites it."""

import re
import shutil

from support import ROOT, run

from codegen.compiling.library import write_files
from codegen.packaging.settings import settings_files
from codegen.sources import generate
from modelspec.cases.loading import load_case
from modelspec.controllers import make_controller

FOLDER = ROOT / "generated/boersma6"


def regenerated():
    controller = make_controller(load_case("boersma6"))
    sources = {f"src/{name}": text for name, text in generate(controller).files.items()}
    return sources | settings_files(controller)


def test_checked_in_example_is_current(request):
    files = regenerated()
    if request.config.getoption("--update"):
        shutil.rmtree(FOLDER, ignore_errors=True)
        write_files(FOLDER, files)
    paths = [path for path in FOLDER.rglob("*") if path.is_file() and path.suffix != ".so"]
    stored = {path.relative_to(FOLDER).as_posix(): path.read_text() for path in paths}
    assert stored.keys() == files.keys()
    assert [name for name in files if files[name] != stored[name]] == []


def test_it_builds_with_make_alone(tmp_path):
    shutil.copytree(FOLDER / "src", tmp_path / "src")
    run("make", "CFLAGS=-O0 -Werror", cwd=tmp_path / "src")
    assert b"DISCON" in (tmp_path / "src/libdiscon.so").read_bytes()


def test_code_does_not_grow_with_the_farm():
    def code(columns):
        controller = make_controller(load_case("boersma6", {"farm.grid.columns": columns}))
        return sum(map(len, generate(controller).files.values()))

    assert abs(code(100) - code(3)) < 100


def test_at_most_a_quarter_of_the_locals_are_numbered():
    files = ("wg_turbine_blocks.c", "wg_farm_blocks.c", "wg_qp_data.c")
    text = "".join((ROOT / "generated/boersma6/src" / name).read_text() for name in files)
    names = re.findall(r"(?:double|int|,) (\w+) = ", text.replace("int i = 0", ""))
    assert len([x for x in names if re.fullmatch(r"(v|total)\d+", x)]) < len(names) / 4
