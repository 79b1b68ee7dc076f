"""What happens before any command runs."""

import subprocess
import sys

import pytest


def python(code, folder):
    return subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize("own", ["harness.py", "codegen/__init__.py"])
def test_a_users_module_that_hides_one_of_ours_is_named(tmp_path, own):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).touch()
    place = tmp_path / own.removesuffix("/__init__.py")
    assert f"{place} hides wakegen's own package" in python("import wakegen", tmp_path).stderr


def test_the_command_line_prints_the_log_as_plain_lines(tmp_path):
    code = (
        "import logging, wakegen.cli as cli\n"
        "cli.app = lambda **_: logging.getLogger('wakegen.tables').info('read %d rows', 3)\n"
        "cli.main()"
    )
    assert python(code, tmp_path).stderr == "read 3 rows\n"
