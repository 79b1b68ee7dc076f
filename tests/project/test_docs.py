"""The manual's commands run, its links lead somewhere, and it names every key."""

import os
import re
import sys
from pathlib import Path

import key_page
import pytest
from support import ROOT, run

import wakegen
from modelspec.cases.starter import json_schema

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def follow(page, folder):
    """Writes each file that the page shows, and runs its commands. Returns what they print."""
    text, printed = page.read_text(), ""
    for name, content in re.findall(r"(?ms)^`(\S+)`:\n\n```\w*\n(.*?)^```", text):
        (folder / name).write_text(content)
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    for commands in re.findall(r"(?ms)^```sh\n(.*?)^```", text):
        printed += run("bash", "-ec", commands, cwd=folder, env=environment)
    return printed


@pytest.mark.install
def test_the_tutorial_ends_with_a_dll(tmp_path):
    assert follow(ROOT / "docs/tutorial.md", tmp_path).count("PASSED") == 5
    listed = re.search(r"(?s)\| In `dll/`.*?\n\n", (ROOT / "docs/tutorial.md").read_text())[0]
    for name in re.findall(r"`(\S+)`", listed)[1:]:
        assert (tmp_path / "dll" / name).exists()
    assert (tmp_path / "dll/DISCON.dll").read_bytes().startswith(b"MZ")


@pytest.mark.install
def test_the_readme_in_a_fresh_clone(tmp_path):
    """Its other command, `make test`, is what runs the tests."""
    first, second = re.findall(r"(?m)^make \S+", (ROOT / "README.md").read_text())
    run("git", "clone", "--quiet", ROOT, tmp_path)
    printed = run(*first.split(), cwd=tmp_path)
    assert "acados: PASSED" in printed and "native: PASSED" in printed
    assert "pytest" in run(*second.split(), "--dry-run", cwd=tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


def test_the_page_of_keys_is_current(request):
    if request.config.getoption("--update"):
        (ROOT / "docs/keys.md").write_text(key_page.page())
    text = (ROOT / "docs/keys.md").read_text()
    assert text == key_page.page(), "run pytest tests/project/test_docs.py --update"
    keys = {key for each in json_schema()["$defs"].values() for key in each["properties"]}
    assert not [key for key in keys if not re.search(rf"[`.]{key}[`,]", text)]


@pytest.mark.long
def test_the_how_to_finds_a_planted_sign_error_both_ways(tmp_path, monkeypatch):
    page = ROOT / "docs/debugging.md"
    printed = follow(page, tmp_path)
    assert printed.count("PASSED") == 1 and re.search(r"trim_excess_Hz.*\n\d+ +-0.2 +0", printed)
    assert re.search(r"FAIL +Lock-step.* step 1 .* in reference.* written by trim", printed)
    assert "[ 0.  -0.1 -0.2]" in printed

    source = tmp_path / "trim.py"
    source.write_text(re.sub(r"50 - (block.input\(.*?\))", r"\1 - 50", source.read_text()))
    monkeypatch.chdir(tmp_path)
    keys = {"controller.file": "checked.py"}
    assert wakegen.validate("trim.toml", "third", overrides=keys, plots=False).passed
