"""Nonlinear MPC on the native back end, against IPOPT."""

import numpy as np
import pytest
from mock_host import Farm
from support import ROOT, failed

import wakegen

NATIVE = {"controller__solver": "native"}
BRIEF = {"scenario__duration": 20, "scenario__step": 0.25}


def test_every_kind_of_nonlinear_term_matches_ipopt(validate):
    file = ROOT / "tests/helpers/curved_mpc.py"
    reaching = {"reference__base": 0.7, "reference__amplitude": 0.6}
    findings = validate("nonlinear_mpc", controller__file=file, **reaching, **NATIVE, **BRIEF)
    assert not {"Lock-step", "Farm steps"} & failed(findings).keys()
    assert findings.parts["equivalence"]["signals"]["power_demand"] < 1e-5


def test_one_linearisation_a_step_settles_on_the_same_power(build, tmp_path):
    built = build("nonlinear_mpc", reference__watts=3e6, **NATIVE)
    runs = []
    for most in (30, 1):
        with Farm(built, built.settings(tmp_path, solver_linearisations=most)) as farm:
            runs.append((farm.run(30), farm.power))
            assert not farm.warnings
    assert runs[1][1] == pytest.approx(runs[0][1], rel=1e-3)
    assert not np.array_equal(runs[0][0], runs[1][0])


def test_a_term_that_is_nonlinear_in_a_sum_is_named_in_a_farm_too_large_for_it(tmp_path):
    text = (ROOT / "examples/nonlinear_mpc.py").read_text()
    (tmp_path / "mine.py").write_text(text.replace("rated - power,", "rated - power**2,"))
    overrides = {"controller.file": tmp_path / "mine.py", "farm.grid.rows": 80}
    with pytest.raises(wakegen.InputError, match="line .*cost 'tracking' is not linear.*acados"):
        wakegen.build("nonlinear_mpc", tmp_path / "out", solver="native", overrides=overrides)


def test_kinetic_energy_carries_a_peak_above_the_available_power(closed_loop):
    run = closed_loop(
        "kinetic_energy", scenario__duration=120, scenario__step=0.1, controller__horizon=4
    )
    available = run.turbines["available_power"].sum(axis=1)
    peak = (run.reference == run.reference.max()) & (run.reference > 1.1 * available)
    assert peak.sum() > 5 and np.median(run.power[peak]) == pytest.approx(
        run.reference.max(), rel=0.01
    )


@pytest.mark.long
def test_it_matches_ipopt_into_saturation_and_out(validate, solver):
    step = {"kind": "reference_step", "start": 7, "duration": 6, "watts": 8e6}
    farm = {"farm__grid__columns": 4, "farm__grid__rows": 3, "scenario__events": [step]}
    findings = validate("nonlinear_mpc", controller__solver=solver, **farm, **BRIEF)
    run = findings.run
    assert (run.reference > 1.05 * run.turbines["available_power"].sum(axis=1)).sum() > 3
    assert not {"Lock-step", "Farm steps"} & failed(findings).keys()
    assert findings.parts["equivalence"]["signals"]["power_demand"] < 1e-5
