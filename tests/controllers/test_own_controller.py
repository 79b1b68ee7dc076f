"""A user's Python file becomes C, a library and a verdict."""

import pytest
from models import controller_of, written
from support import failed, need_acados

import wakegen


def test_droop_answers_the_frequency(validate):
    findings = validate("droop", scenario__duration=115, scenario__step=0.2)
    assert not failed(findings)
    run = findings.run
    low_by, dead_band, droop = 50 - 49.85, 0.02, 0.1
    extra = 30e6 * (low_by - dead_band) / (droop * 50)
    assert run.power[-1] - run.power[run.time < 99][-1] == pytest.approx(extra, rel=0.15)


def test_nonlinear_mpc_goes_through_acados(validate):
    need_acados()
    assert not failed(validate("nonlinear_mpc", scenario__duration=30))


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("block.input('powr')", "line 3.*powr.*power"),
        ("1 / 0", "line 3.*division"),
        ("block.state('count', 0)", "nothing ever updates"),
        ("controller.farm_block('mine')", "already called"),
        ("block.output(", "line 3"),
        ("block.output('power_demand', block.input('reference') / 3)", r"line 3.*coming.*\[0\]"),
        ("x = 1 if block.input('power') > 0 else 2", "line 3.*ca.if_else"),
        ("x = max(block.input('power'), 0)", "line 3.*ca.fmax"),
        (
            "import numpy; numpy.isnan(block.input('power'))",
            "line 3.*CasADi",
        ),
        ("import numpy; numpy.polyval([1, 2], block.input('power'))", "line 3.*CasADi"),
        ("import math; block.output('y', math.sqrt(block.input('power')))", "line 3.*CasADi"),
    ],
)
def test_a_mistake_is_explained(tmp_path, body, message):
    file = tmp_path / "mine.py"
    file.write_text(
        f"def build(controller, case):\n    block = controller.farm_block('mine')\n    {body}\n"
    )
    with pytest.raises(wakegen.InputError, match=message):
        wakegen.build("smits3", tmp_path / "out", overrides={"controller.file": file})


OWN = """
import casadi as ca

def build(controller, case):
    block = controller.farm_block("cap")
    most = block.parameter("turbine_cap", 9e9, "W")
    block.output("power_demand", ca.fmin(block.input("power_demand"), most))
    meddler = controller.turbine_block("meddler", before="estimator")
    meddler.output("smooth_pitch", 1.01 * meddler.input("smooth_pitch"))
"""


@pytest.mark.long
def test_built_in_blocks_keep_their_own_reference_and_idle_switches_are_named(validate, tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    keys = {"controller__file": tmp_path / "own.py", "scenario__duration": 10, "checks__nrmse": 1}
    findings = validate("smits3", with_exercise=True, **keys)
    assert not failed(findings)
    # The user's block stands inside the estimator's, so those are interpreted too.
    assert findings.parts["reference"]["interpreted"] == ["filters", "meddler", "estimator", "cap"]
    assert {"pitch_loop", "dispatch"} <= set(findings.parts["reference"]["independent"])
    idle = [each for each in findings.parts["coverage"]["missed"] if each.startswith("cap:")]
    assert idle == ["cap: fmin(power_demand, turbine_cap) for power_demand: never the second"]


def test_it_imports_the_modules_beside_it_anew(tmp_path):
    body = "\n    from my_model import GAIN\n    controller.farm_block('a').parameter('mine', GAIN)"
    for gain in (2, 30):
        (tmp_path / "my_model.py").write_text(f"GAIN = {gain}")
        assert controller_of(written(tmp_path, body)).values["mine"] == gain
