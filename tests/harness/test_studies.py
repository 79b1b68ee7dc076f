"""`reproduce`, and what its studies rest on."""

import re

import numpy as np
import pytest

import wakegen
from harness.studies.identification import ThrustModel, identify_thrust
from harness.studies.kazda import horns_rev_layout
from harness.studies.study import change


@pytest.mark.long
@pytest.mark.paints
def test_a_study_gives_a_page_and_a_table(tmp_path):
    result = wakegen.reproduce(tmp_path, studies=["boersma"], seeds=1, workers=1)
    changes = re.findall(
        r"dF, s = \d+ against 0 \| falls \| (\S+)", (tmp_path / "table.md").read_text()
    )
    assert len(changes) == 2 and result.passed == all(float(each) < 0 for each in changes)
    assert "data:image/" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("new", "verdict"),
    [
        ([9, 8, 9.9], True),
        ([11, 12, 10.1], False),
        ([9, 10.5, 10.2], None),
        ([9] * 9 + [10.1], True),
    ],
)
def test_a_change_within_the_seeds_spread_is_not_judged(new, verdict):
    assert change("dF", "falls", new, 10, -1).same_direction is verdict


def test_an_unknown_study_gets_a_suggestion(tmp_path):
    with pytest.raises(wakegen.InputError, match="sliva.*silva"):
        wakegen.reproduce(tmp_path, studies=["sliva"])


def test_identification_finds_a_known_lag():
    time = np.arange(0, 40, 0.1)
    noise = np.random.default_rng(1).normal(0, 300, len(time))
    thrust = 3e5 + 0.1 * 1e6 * (1 - np.exp(-np.maximum(time - 10, 0) / 2.5)) + noise
    model = identify_thrust(time, thrust, 10, 1e6)
    assert (model.gain, model.time_constant) == pytest.approx((0.1, 2.5), rel=0.01)


def test_placed_gain_gives_a_double_pole():
    model, period = ThrustModel(0.1, 2.5, 1), 0.1
    a, b = model.discrete(period)
    loop = [[a, b * model.placed_gain(period, 1)], [-period, 1]]
    assert np.linalg.eigvals(loop) == pytest.approx([(1 + a) / 2] * 2, abs=1e-6)


def test_horns_rev_is_the_published_layout(data):
    published = np.loadtxt(data / "layouts/horns_rev_1.csv", delimiter=",", skiprows=1)[:, -2:]
    assert horns_rev_layout() == pytest.approx(published - published[0], abs=1.5)
