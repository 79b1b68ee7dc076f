"""The control elements, against scipy.signal and their equations."""

import numpy as np
import pytest
from scipy import signal

import wakegen

STEP, SIZE = 0.05, 400
X = np.random.default_rng(0).normal(size=SIZE) * (np.arange(SIZE) > 0)
SOURCE = """
def build(controller, case):
    block = controller.turbine_block("all")
    x = block.input("tower_acceleration")
    low, band = block.second_order("second", x, 3.0, 0.4)
    results = dict(
        smooth=block.low_pass("low", x, 0.7),
        from_five=block.low_pass("started", 0 * x, 0.7, start=5),
        rise=block.slope("past", x, 0.5),
        low=low,
        band=band,
        notched=block.notch("notch", x, 2.0, 0.2, 0.8),
        free=block.pi("free", x, 2.0, 0.5),
        held=block.pi("held", 1 - 2 * (block.timer("clock", 1) > 9.99), 0.1, 1.0, -1, 1),
        limited=block.rate_limit("limited", x, 2.0, 4.0),
        beyond=block.dead_band(x, 0.5),
        latched=block.latch("latched", x > 1, x < -1),
        timed=block.timer("timed", x > -1),
        lasted=block.lasted("lasted", x > -1, 0.15),
        delayed=block.delay("delayed", x, 7, start=2),
        even=block.table("even", [-1, 0, 1], [3, 1, 2], x),
        uneven=block.table("uneven", [-1, 0.2, 0.5, 2], [[3, 0], [1, 1], [2, 5], [0, 0]], x)[1],
    )
    for name, value in results.items():
        block.output(f"out_{name}", value)
"""


def keys_for(folder, source):
    (folder / "mine.py").write_text(source)
    return {"controller.file": folder / "mine.py", "scenario.step": STEP}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    keys = keys_for(tmp_path_factory.mktemp("elements"), SOURCE)
    results = wakegen.Stepper("smits3", "all", overrides=keys).run(tower_acceleration=X)
    return {name[4:]: rows[:, 0] for name, rows in results.items() if name.startswith("out_")}


def filtered(top, bottom, method):
    top, bottom, _ = signal.cont2discrete((top, bottom), STEP, method)
    return signal.lfilter(top[0], bottom, X)


@pytest.mark.parametrize(
    ("name", "top", "bottom", "method"),
    [
        ("smooth", [1], [0.7, 1], "backward_diff"),
        ("rise", [1, 0], [0.5, 1], "backward_diff"),
        ("low", [9], [1, 2.4, 9], "bilinear"),
        ("band", [2.4, 0], [1, 2.4, 9], "bilinear"),
        ("notched", [1, 0.2 * 0.8, 4], [1, 0.8, 4], "bilinear"),
        ("free", [2, 0.5], [1, 0], "backward_diff"),
    ],
)
def test_a_linear_element_is_its_transfer_function(out, name, top, bottom, method):
    assert out[name] == pytest.approx(filtered(top, bottom, method), abs=1e-10)


def test_a_filter_may_start_elsewhere(out):
    assert out["from_five"] == pytest.approx(5 * (0.7 / 0.75) ** np.arange(1, SIZE + 1))


def test_a_saturated_integral_leaves_its_limit_on_the_first_step_back(out):
    assert out["held"][25:199] == pytest.approx(1)
    assert out["held"][199:202] == pytest.approx([0.85, 0.8, 0.75])


def test_the_switching_elements_follow_their_equations(out):
    limited, latched, timed = 0.0, 0.0, 0.0
    for k, x in enumerate(X):
        limited = min(max(x, limited - 4 * STEP), limited + 2 * STEP)
        latched = 1 if x > 1 else 0 if x < -1 else latched
        timed = timed + STEP if x > -1 else 0
        found = [out[name][k] for name in ("limited", "latched", "timed", "lasted")]
        assert found == pytest.approx([limited, latched, timed, float(round(timed / STEP) > 3)])
    assert out["beyond"] == pytest.approx(np.sign(X) * np.maximum(np.abs(X) - 0.5, 0))


def test_a_delay_and_the_tables(out):
    assert out["delayed"] == pytest.approx([2] * 7 + list(X[:-7]))
    assert out["even"] == pytest.approx(np.interp(X, [-1, 0, 1], [3, 1, 2]))
    assert out["uneven"] == pytest.approx(np.interp(X, [-1, 0.2, 0.5, 2], [0, 1, 5, 0]))


def test_their_c_gives_the_same(validate, tmp_path, out):
    keys = keys_for(tmp_path, SOURCE) | {"scenario.record": [f"out_{name}" for name in out]}
    findings = validate("smits3", **keys, scenario__duration=15)
    equivalence = findings.parts["equivalence"]
    compared = equivalence["signals"] | equivalence["never_moved"]
    assert max(compared[f"record.out_{name}"] for name in out) < 1e-6


@pytest.mark.parametrize(
    ("line", "told"),
    [
        ("block.delay('a', x, 2.5)", "a whole number of 1 to 1000 steps"),
        ("block.table('a', [0, 2, 1], [1, 2, 3], x)", "rising points"),
        ("block.named('a', x), block.named('a', 2 * x)", "already called 'a'"),
        ("block.named('a', x), block.low_pass('a', x, 1)", "already called 'a'"),
        ("block.check_against({})", "takes a function"),
    ],
)
def test_a_misused_element_is_refused_with_its_line(tmp_path, line, told):
    source = SOURCE.partition("    low, band")[0] + f"    {line}\n"
    with pytest.raises(wakegen.InputError, match=f"line 5: .*{told}"):
        wakegen.Stepper("smits3", overrides=keys_for(tmp_path, source))
