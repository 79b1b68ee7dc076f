"""An ill-posed MPC gets the right answer, or the fallback with a status that says why."""

import numpy as np
import pytest
from plain_api import PlainApi
from support import ROOT, need_acados

FALLBACK, INFEASIBLE, NOT_CONVEX = 8, 32, 64
# The samples that the MPC takes its numbers from.
FARM_WEIGHT, OWN_WEIGHT, CURVE = "pitch", "yaw_error", "nacelle_angle"
SOFT_WEIGHT, FLOOR = "hub_wind", "rotor_speed"
AVAILABLE = np.array([1e6, 2e6, 3e6])


@pytest.fixture(scope="module", params=["native", "native linked", "native sparse", "acados"])
def step(request, build):
    """step(sample=value, ...) gives the status and the shares, after a step that is sound."""
    solver, *variant = request.param.split()
    if solver == "acados":
        need_acados()
    file = ROOT / "tests/helpers" / "_".join(["ill_posed", *variant, "mpc.py"])
    built = build("nonlinear_mpc", controller__file=file, controller__solver=solver)
    sound = {FARM_WEIGHT: 1.0, "available_power": AVAILABLE}
    with PlainApi(built) as api:

        def solve(changes):
            status, demands = api.farm_step(3e6, sound)
            assert status == 0 and demands == pytest.approx(0.58e6, rel=1e-5)
            status, demands = api.farm_step(3e6, sound | changes)
            return status, demands / 1e6

        yield solve


@pytest.mark.parametrize(
    ("changes", "share"),
    [
        ({FARM_WEIGHT: 0.0}, 0.4),
        ({FARM_WEIGHT: 0.0, SOFT_WEIGHT: 1.0}, 0.375),
        ({FARM_WEIGHT: 0.0, OWN_WEIGHT: -0.5}, 0.35),
        ({FARM_WEIGHT: 0.0, CURVE: -0.2}, 0.5),
        ({FLOOR: 0.6}, 0.7),  # only just within reach
    ],
)
def test_what_has_a_solution_gets_it(step, changes, share):
    status, shares = step(changes)
    assert status == 0 and shares == pytest.approx(share, abs=1e-5)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({FLOOR: 0.9}, INFEASIBLE),
        ({FLOOR: 0.601}, INFEASIBLE),
        ({FLOOR: np.array([0, 0, 0.65])}, INFEASIBLE),
        ({FLOOR: 3.0}, INFEASIBLE),  # its low is above its high
        ({OWN_WEIGHT: np.array([0, -1.5, 0])}, NOT_CONVEX),
        ({CURVE: -1.5}, NOT_CONVEX),
        ({FARM_WEIGHT: -1.0}, NOT_CONVEX),
        ({SOFT_WEIGHT: -2.0}, NOT_CONVEX),
    ],
)
def test_what_has_none_falls_back_and_says_why(step, changes, reason):
    status, shares = step(changes)
    assert status == FALLBACK | reason and shares == pytest.approx(AVAILABLE / 2e6)
