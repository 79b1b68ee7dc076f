"""A user's Python file becomes C, a library and a verdict."""

import pytest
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
    ],
)
def test_a_mistake_is_explained(tmp_path, body, message):
    file = tmp_path / "mine.py"
    file.write_text(
        f"def build(controller, case):\n    block = controller.farm_block('mine')\n    {body}\n"
    )
    with pytest.raises(wakegen.InputError, match=message):
        wakegen.build("smits3", tmp_path / "out", overrides={"controller.file": file})
