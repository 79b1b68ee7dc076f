"""init, the schema, doctor, and how the command line ends."""

import json
import os
import re
import tomllib

import jsonschema
import pytest
from support import ROOT, wakegen_command

import wakegen
from modelspec.cases.loading import load_case
from modelspec.cases.starter import json_schema
from modelspec.spec import Spec


def test_the_starter_loads_and_is_never_written_over(tmp_path):
    assert wakegen_command("init", cwd=tmp_path).returncode == 0
    assert load_case(tmp_path / "farm.toml").count == 3
    assert json.loads((tmp_path / "wakegen.schema.json").read_text()) == json_schema()
    (tmp_path / "farm.toml").write_text("mine")
    assert wakegen_command("init", cwd=tmp_path).returncode == 2
    assert (tmp_path / "farm.toml").read_text() == "mine"


def test_each_commented_key_is_valid_once_uncommented(tmp_path):
    text = wakegen.init(tmp_path / "farm.toml").read_text()
    every = tomllib.loads(re.sub(r"(?m)^# (?=\w+ = |\[)", "", text))
    del every["farm"]["layout"], every["reference"]["file"]
    assert Spec.model_validate(every).turbine.radius == 63


def test_the_schema_takes_the_examples_and_refuses_mistakes():
    checker = jsonschema.Draft202012Validator(json_schema())
    checker.check_schema(json_schema())
    for path in (ROOT / "examples").glob("*.toml"):
        checker.validate(tomllib.loads(path.read_text()))
    base = {"format": 1, "farm": {"grid": {"columns": 2}}}
    for wrong in ({"wind_sped": 8}, {"wind_speed": 99}, {"plant": "tree"}):
        assert not checker.is_valid(base | {"scenario": wrong})


def test_doctor_says_how_to_get_what_is_missing(tmp_path):
    bare = os.environ | {"PATH": str(tmp_path), "ACADOS_SOURCE_DIR": str(tmp_path)}
    done = wakegen_command("doctor", env=bare)
    assert done.returncode == 0
    assert re.search(r"found +C compiler.*clang", done.stdout)
    assert re.search(r"missing +acados.*make install", done.stdout)
    assert re.search(r"missing +wine.*apt install", done.stdout)
    assert wakegen_command("doctor", env=bare | {"CC": "absent"}).returncode == 2


@pytest.mark.parametrize(
    "arguments, told",
    [
        (["validate", "boersma"], "did you mean 'boersma6'"),
        (["build", "smits3", "--target", "windows"], "unknown target"),
        (["build", "smits3", "--bridge", "setpoint"], "did you mean 'setpoints'"),
        (["simulate", "smits3", "--parameters", "x"], "with --library"),
        (["compare", "a", "b"], "not the output of"),
        (["report", "a.outb"], "no such file"),
        (["campaign", "smits3", "--over", "scenario.seed"], "key=values"),
    ],
)
def test_bad_input_is_one_message_and_status_2(arguments, told, tmp_path):
    done = wakegen_command(*arguments, cwd=tmp_path)
    assert done.returncode == 2 and told in done.stderr and len(done.stderr.splitlines()) == 1
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_out_keeps_the_users_files_and_a_failure_keeps_earlier_output(tmp_path):
    def contents():
        return {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}

    out, keys = tmp_path / "é 'a' $b", {"name": '*/ <script>"é'}
    wakegen.build("smits3", out, overrides=keys)
    (out / "src/notes.txt").write_text("mine")
    (out / "DISCON.IN").write_text("tuned")
    before = contents()
    with pytest.raises(wakegen.InputError):
        wakegen.build("smits3", out, target="linux-aarch64", tuned=True)
    assert contents() == before
    result = wakegen.simulate("smits3", out, overrides=keys | {"scenario.duration": 10})
    assert (out / "src/notes.txt").read_text() == "mine"
    assert (out / "DISCON.IN.1.bak").read_text() == "tuned" and "DISCON.IN.1.bak" in result.notes[0]
    assert "<script>" not in (out / "report.html").read_text()
