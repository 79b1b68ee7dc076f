"""Each way of solving linked turbines is chosen where it should be, and matches the reference."""

import re

import pytest
from support import ROOT, dotted, failed

from codegen.sources import generate
from modelspec.cases.loading import load_case
from modelspec.controllers import make_controller

BRIEF = {"scenario__step": 0.125, "scenario__duration": 6, "checks__nrmse": 1}
SEVEN = {"farm__grid__columns": 7, "farm__grid__rows": 1}
CURVED = {"controller__file": ROOT / "tests/helpers/curved_mpc.py", "controller__solver": "native"}
SIZES = ("CLUSTERS", "MEMBERS", "FARM_ROWS")


@pytest.mark.parametrize(
    ("example", "keys", "sizes"),
    [
        (
            "siniscalchi12",
            SEVEN | {"farm__cables__feeders": ((3, 1, 7), (2,), (5, 4, 6))},
            [3, 3, 4],
        ),
        ("siniscalchi12", SEVEN | {"farm__cables__turbines_per_feeder": 5}, [7, 1, 4]),
        ("nonlinear_mpc", CURVED | SEVEN, [7, 1, 3]),
    ],
    ids=["short and unequal feeders", "long feeders", "a long nonlinear chain"],
)
def test_it_matches_its_reference(validate, example, keys, sizes):
    controller = make_controller(load_case(example, dotted(keys)))
    shape = generate(controller).files["wg_qp_shape.h"]
    assert [int(re.search(rf"WG_{name} (\d+)", shape)[1]) for name in SIZES] == sizes
    findings = validate(example, **BRIEF | keys)
    assert not {"Lock-step", "Farm steps"} & failed(findings).keys()
    assert findings.parts["equivalence"]["signals"]["power_demand"] < 1e-5
