"""CasADi as people write it in a controller file: the right numbers, or a refusal with its line."""

import signal
import subprocess
import sys

import numpy as np
import pytest
from models import controller_of, farm_api, written
from support import ROOT, failed

import wakegen
from codegen.packaging.settings import settings_files
from codegen.sources import generate

MATRICES = """
    block = controller.farm_block("trend")
    A, H = np.array([[1, 0.5], [0, 0.9]]), np.array([[1.0, 0]])
    x, P = block.state("x", [0.5, 0]), block.state("spread", np.array([[2, 0.3], [0.3, 1]]))
    P = A @ P @ A.T + 0.1 * np.eye(2)
    K = P @ H.T / (H @ P @ H.T + 1)
    x = A @ x + K * (block.input("time") - H @ A @ x)
    block.update("x", x)
    block.update("spread", (np.eye(2) - K @ H) @ P)
    wide = ca.reshape(block.constant("own", np.arange(18.0).reshape(3, 6)), 3, 2).T
    block.output("wide", wide)
    block.output("total", block.sum(wide))
    cap = ca.interpolant("cap", "bspline", [[0, 1, 3, 4, 9]], [0, 1, 9, 16, 81])
    s, u = ca.SX.sym("s"), ca.SX.sym("u")
    lag = ca.integrator("lag", "rk", {"x": s, "p": u, "ode": u - s}, 0, 1)
    after = controller.farm_block("after")
    lagged = lag(x0=after.state("lagged", 0), p=1)["xf"]
    after.update("lagged", lagged)
    parts = [after.input("trend_x")[1], after.input("wide")[1, 0], after.input("total")[0, 2]]
    after.output("power_demand", 1e4 * (sum(parts) + cap(after.input("time")) + lagged))
"""


def test_matrices_tables_and_an_integrator_reach_the_demands(validate, tmp_path):
    keys = {"controller__file": written(tmp_path, MATRICES), "scenario__duration": 6}
    findings = validate("nonlinear_mpc", **keys)
    assert "Lock-step" not in failed(findings)
    a, x, p = np.array([[1, 0.5], [0, 0.9]]), np.array([0.5, 0]), np.array([[2, 0.3], [0.3, 1]])
    for now in range(5):
        p = a @ p @ a.T + 0.1 * np.eye(2)
        gain = p[0] / (p[0, 0] + 1)
        x, p = a @ x + gain * (now - (a @ x)[0]), p - np.outer(gain, p[0])
    wanted = x[1] + np.array([3, 9, 15]) + (2 + 8 + 14) + 4**2 + 1 - np.exp(-5)
    run = findings.run
    assert run.turbines["power_demand"][run.time < 4.9][-1] == pytest.approx(1e4 * wanted, 1e-6)


SHARES = """
    mpc = controller.mpc("shares", horizon=3)
    share = mpc.control("share", {limits}, previous=0.5)
    watts = share * mpc.input("available_power")
    mpc.penalise("tracking", (mpc.preview("reference") - mpc.sum(watts)) / 1e6, 100)
    {terms}
    dispatch = controller.farm_block("dispatch")
    dispatch.output("power_demand", dispatch.input("share") * dispatch.input("available_power"))
"""
MOVES = "mpc.penalise('moves', mpc.move(share), 1); mpc.penalise('home', share - 0.5, 0.09)"
AVAILABLE = {"available_power": np.array([1e6, 2e6, 4e6])}


@pytest.mark.parametrize(
    "terms",
    [
        "mpc.penalise('a', -ca.norm_2(ca.vertcat(mpc.move(share), 0.3 * (share - 0.5))) / 2, 4)",
        "mpc.charge('a', ca.hypot(mpc.move(share), 0.3 * (share - 0.5)) ** 2)",
    ],
)
def test_the_square_of_a_norm_is_a_sum_of_squares(terms, tmp_path):
    slopes = AVAILABLE["available_power"] / 1e6
    change = np.kron(np.eye(3) - np.eye(3, k=-1), np.eye(3))
    rows = np.vstack([10 * np.kron(np.eye(3), slopes), change, 0.3 * np.eye(9)])
    shares = 0.5 + np.linalg.lstsq(rows, np.pad([10 * (3 - 3.5)] * 3, (0, 18)))[0][:3]
    with farm_api(tmp_path, SHARES.format(terms=terms, limits="0.1, 1")) as api:
        status, power = api.farm_step(3e6, AVAILABLE)
    assert status == 0 and power == pytest.approx(1e6 * slopes * shares, rel=1e-6)


def test_an_infinite_or_omitted_side_is_no_bound(solver, tmp_path):
    terms = f"{MOVES}; mpc.bound('a', watts / 1e3, low=600); mpc.bound('b', -watts, -ca.inf, 0)"
    with farm_api(tmp_path, SHARES.format(terms=terms, limits="0, np.inf"), solver) as api:
        (status, plenty), (other, scarce) = (api.farm_step(x, AVAILABLE) for x in (7.3e6, 3e6))
    assert status == other == 0
    assert plenty.sum() == pytest.approx(7.3e6, rel=1e-3) and plenty[2] > 4e6
    assert scarce[0] == pytest.approx(6e5, rel=1e-6)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("block.output('y', ca.fmin(block.input('power'), ca.MX(1)))", "SX.*block.call"),
        ("block.output('y', ca.MX(1))", "is an MX.*block.call"),
        (
            "m = ca.MX.sym('m', 2, 2); ca.Function('f', [m], [ca.inv(m)])(block.period)",
            "block.call",
        ),
        ("block.output('Wind speed', 1)", "'Wind speed' cannot name"),
        ("block.state('m', np.ones((2, 3))); block.update('m', np.ones((3, 2)))", "2 by 3"),
        ("block.output('y', block.state('m', np.eye(2)) @ np.ones(3))", "incompatible"),
        ("block.state('count', 0)", "nothing ever updates.*`update`"),
        ("block.output('y', 1); controller.farm_block('b', 'mine').input('y')", "reads 'y'"),
        (
            "x = ca.SX.sym('x'); f = ca.integrator('f', 'cvodes', {'x': x, 'ode': -x}); "
            "block.output('y', f(x0=block.period)['xf'])",
            "'f'.*'rk'",
        ),
        (
            "m = controller.mpc('m', 2); u = m.control('u', 0, 1, previous=m.input('pitch') / 9); "
            "m.charge('moves', ca.sqrt(m.move(u) ** 2 + m.move(u) ** 4))",
            "derivative of 'moves' is not finite.*smooth",
        ),
    ],
)
def test_a_refusal_has_the_file_the_line_and_a_remedy(tmp_path, line, message):
    with pytest.raises(wakegen.InputError, match=f"mine.py, line 7: .*{message}"):
        controller_of(written(tmp_path, f"\n    block = controller.farm_block('mine')\n    {line}"))


@pytest.mark.parametrize("name", ["a#b", 'a"b', "a b"])
def test_a_bad_signal_name_is_refused(tmp_path, name):
    with pytest.raises(wakegen.InputError, match=name):
        wakegen.build("smits3", tmp_path, overrides={"signals": {name: 1.0}})


def test_units_keep_their_meaning(tmp_path):
    body = "\n    controller.farm_block('a').parameter('turn', 1, '°/s² µm*Ω', 'Für */ Böen\\n')"
    controller = controller_of(written(tmp_path, body))
    assert "# °/s² µm*Ω; Für */ Böen" in settings_files(controller)["DISCON.IN"]
    assert "/* deg/s^2 um ohm; Fur  / Boen_ */" in generate(controller).files["wg.h"]


@pytest.mark.parametrize(
    "number", [pytest.param(signal.SIGINT, marks=pytest.mark.long), signal.SIGTERM]
)
def test_a_signal_inside_ipopt_ends_the_command(tmp_path, number):
    """The callback runs only inside IPOPT."""
    script = f"""
import os, signal, casadi
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits none
from harness.reference import nlp
class Signal(casadi.Callback):
    def get_n_in(self): return casadi.nlpsol_n_out()
    def get_sparsity_in(self, k): return casadi.Sparsity(0, 0)
    def eval(self, _): os.kill(os.getpid(), {int(number)}); return [0]
send = Signal(); send.construct("send")
nlp._OPTIONS["iteration_callback"] = send
from wakegen.cli import main
main()
"""
    arguments = ["build", "nonlinear_mpc", "--solver", "native", "--out", tmp_path / "out"]
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True, cwd=ROOT
    )
    assert done.returncode == 130, done.stderr
    assert not (tmp_path / "out/libdiscon.so").exists()
