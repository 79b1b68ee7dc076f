"""A compiler is tried before it is used, and what wine lacks is named."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import need

from codegen.compiling import toolchain
from codegen.compiling.toolchain import find_compiler, split_command
from harness.hosts.binaries import Binary
from modelspec.errors import ToolError
from wakegen.output import output_folder

STUB = 'echo "xcode-select: note: No developer tools were found"; exit 1'
NO_PIC = """case "$*" in *-fPIC*) echo "unsupported option '-fPIC'"; exit 1;; esac"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    """install(name, script) makes that the only program on the path, but for earlier ones."""
    monkeypatch.delenv("CC", raising=False)
    usual = os.environ["PATH"]
    monkeypatch.setenv("PATH", str(tmp_path))

    def installed(name, script):
        (tmp_path / name).write_text(f'#!/bin/sh\nPATH="{usual}"\n{script}\n')
        (tmp_path / name).chmod(0o755)
        return tmp_path / name

    return installed


@pytest.mark.parametrize("script", [STUB, NO_PIC, 'exec gcc -m32 "$@"'])
def test_a_compiler_that_does_not_serve_gives_way(install, script):
    install("cc", script)
    assert find_compiler().command[:3] == (sys.executable, "-m", "ziglang")


def test_the_first_compiler_that_serves_is_taken(request, monkeypatch):
    gcc, install = need("gcc"), request.getfixturevalue("install")
    install("cc", STUB)
    install("clang", f'exec {gcc} "$@"')
    assert find_compiler().command == ("clang",)
    monkeypatch.setenv("CC", str(install("my compiler", f'exec {gcc} "$@"')))
    assert Path(*find_compiler().command).name == "my compiler"
    monkeypatch.setenv("CC", "cc")
    with pytest.raises(ToolError, match="(?s)does not serve; unset it.*No developer tools"):
        find_compiler()


def test_a_command_for_windows_keeps_its_backslashes():
    words = split_command(r'"C:\Program Files\LLVM\bin\clang.exe" -IC:\new', windows=True)
    assert words == [r"C:\Program Files\LLVM\bin\clang.exe", r"-IC:\new"]


def test_a_wine_without_its_32_bit_half_is_named(install):
    install("wine", "exit 1")
    assert Binary(Path("DISCON.dll"), "windows-x86_64", True).launcher() == ["wine"]
    with pytest.raises(ToolError, match="apt install wine32:i386"):
        Binary(Path("DISCON.dll"), "windows-x86", True).launcher()


def test_output_is_prepared_with_the_folders_own_rights(tmp_path):
    """On Windows, files keep the rights of the folder in which they were made."""
    before = os.umask(0o022)
    try:
        with output_folder(tmp_path / "out") as output:
            assert output.staging.stat().st_mode == output.folder.stat().st_mode
    finally:
        os.umask(before)


def test_an_object_is_compiled_again_only_if_what_it_is_made_from_changes(tmp_path, monkeypatch):
    monkeypatch.setenv("WAKEGEN_CACHE", str(tmp_path / "cache"))
    compiler, folder, kept = find_compiler(), tmp_path / "src", tmp_path / "cache/objects"
    (folder / "deeper").mkdir(parents=True)
    commands, run_tool = [], toolchain.run_tool
    monkeypatch.setattr(toolchain, "run_tool", lambda *x: commands.append(x[1]) or run_tool(*x))

    def run(header, body, flag):
        """The program's exit status, and how many files were compiled."""
        (folder / "deeper/a.h").write_text(f"#define A {header}\n")
        (folder / "a.c").write_text(f'#include "deeper/a.h"\nint main(void) {{ return {body}; }}\n')
        commands.clear()
        compiler.link({"a.c": [f"-DB={flag}"]}, folder, tmp_path / "a", [])
        return subprocess.run(tmp_path / "a").returncode, sum("-c" in each for each in commands)

    assert run(1, "A + B", 2) == (3, 1)
    assert run(1, "A + B", 2) == (3, 0)
    assert run(2, "A + B", 2) == (4, 1)
    assert run(2, "A + B", 5) == (7, 1)
    assert run(2, "A * B", 5) == (10, 1)
    for file in kept.iterdir():
        file.write_bytes(file.read_bytes()[:-100])
    assert run(2, "A * B", 5) == (10, 1)
