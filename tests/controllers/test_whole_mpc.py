"""Every part of an MPC, on each back end, against IPOPT and against answers that are known."""

import numpy as np
import pytest
from models import controller_of, farm_api, written
from scipy.linalg import expm, solve_discrete_are

import wakegen
from codegen.sources import generate
from harness.reference.farm import FarmLaws

INFEASIBLE, NOT_CONVEX = 8 + 32, 8 + 64


def hold_to_the_reference(folder, seeds, solver):
    body = f"""
    from random_mpc import add_mpc
    for seed in {list(seeds)}:
        add_mpc(controller, seed)
"""
    random = np.random.default_rng(0)
    with farm_api(folder, body, solver, solver_linearisations=200) as api:
        controller = api.built.controller
        reference, names = FarmLaws(controller), list(controller.wiring.setpoints)
        setpoints = {name: np.zeros(3) for name in names}
        for step in range(4):
            samples = dict.fromkeys(controller.wiring.samples, random.uniform(1.5e6, 4e6, 3))
            status, _ = api.farm_step(3e6, samples)
            wanted = reference(float(step), samples, setpoints, step).setpoints
            assert status == 0 and wanted
            for name, given in zip(names, api.arrays[1].T, strict=True):
                if name.startswith("m"):
                    assert given == pytest.approx(wanted[name], abs=1e-5), (name, step)


@pytest.mark.long
def test_drawn_problems_match_the_reference(tmp_path):
    hold_to_the_reference(tmp_path, (4, 6, 21), "native")


@pytest.mark.long
def test_more_drawn_problems_on_each_back_end(tmp_path, solver):
    hold_to_the_reference(tmp_path, (0, 2, 3, 8, 12) if solver == "native" else (1, 7, 24), solver)


REGULATOR = """
    from scipy.linalg import expm, solve_discrete_are
    a, b, q = np.array([[0.2, 1], [-2, 0.1]]), np.array([[0], [1.0]]), np.array([[3, 1], [1, 2.0]])
    both = expm(0.1 * np.block([[a, b], [np.zeros((1, 3))]]))
    mpc = controller.mpc("regulator", horizon={horizon})
    u, x = mpc.control("push"), mpc.state("x", [mpc.input("pitch"), 0.5])
    after = mpc.integrate(x, a @ x + b @ u, "radau", points=4, duration=0.1)
    mpc.penalise("state", x, q)
    mpc.penalise("push", u, mpc.input("hub_wind"))
    mpc.penalise("end", x, solve_discrete_are(both[:2, :2], both[:2, 2:], q, 1), terminal=True)
    mpc.bound("reach", u + ca.sqrt(mpc.input("rotor_speed")), -50, 50, stages=0)
    mpc.bound("far", after[1], low=mpc.input("nacelle_angle") - 99, stages=0)
    mpc.output("power_demand", 2e6 + 1e5 * u)
"""


def test_a_long_horizon_gives_the_regulator_and_says_why_it_fails(tmp_path, solver):
    """The plant is unstable, and the terminal cost is Riccati's, so any horizon gives its gain."""
    both = expm(0.1 * np.array([[0.2, 1, 0], [-2, 0.1, 1], [0, 0, 0]]))
    a, b = both[:2, :2], both[:2, 2:]
    p = solve_discrete_are(a, b, np.array([[3, 1], [1, 2]]), 1)
    pitch = np.array([-1.0, 0, 2])
    push = -np.linalg.solve(1 + b.T @ p @ b, b.T @ p @ a) @ [pitch, [0.5] * 3]
    sound = {"pitch": pitch, "hub_wind": 1.0, "available_power": 1e6}
    faults = [({"nacelle_angle": 120}, INFEASIBLE), ({"rotor_speed": -1}, 8)]
    faults += [({"hub_wind": -5}, NOT_CONVEX)] * (solver == "native")
    with farm_api(tmp_path, REGULATOR.format(horizon=300), solver) as api:
        for change, reason in faults:
            status, demands = api.farm_step(3e6, sound)
            assert status == 0 and (demands - 2e6) / 1e5 == pytest.approx(push[0], abs=1e-6)
            assert api.farm_step(3e6, sound | change)[0] == reason


ROUND = """
    mpc = controller.mpc("round", horizon=2)
    u = mpc.control("push", -3.1, [3.1, 3.1])
    mpc.advance(x := mpc.state("x", [0, 0], True), x + u)
    mpc.penalise("far", x - ca.DM([300, 400]) * mpc.input("pitch"), 1, terminal=True)
    mpc.penalise("effort", u, 1)
    mpc.bound("norm", ca.sqrt(ca.sumsqr(u) + 1e-16), high=3)
    mpc.output("power_demand", 1e6 * u[1])
"""


def test_a_solve_settles_on_a_curved_bound(tmp_path):
    with farm_api(tmp_path, ROUND, solver_linearisations=10) as api:
        status, demands = api.farm_step(3e6, {"pitch": 1.0})
    assert status == 0 and demands == pytest.approx(3e6 * 4 / 5, rel=1e-7)


def test_the_code_does_not_grow_with_the_horizon(tmp_path):
    def lines(horizon):
        sources = generate(controller_of(written(tmp_path, REGULATOR.format(horizon=horizon))))
        return sum(text.count("\n") for text in sources.files.values())

    assert lines(10) == lines(1000)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("m.integrate(x, -x, 'rk45')", "did you mean 'rk4'"),
        ("m.integrate(x, u)", "2 state.*1 value"),
        ("m.advance(x + 1, x)", "takes a state"),
        ("m.penalise('a', x, np.eye(3))", "2 by 2"),
        ("m.penalise('a', x, 1, stages=4)", "within 0 to 3"),
        ("m.penalise('a', x, 1, terminal=True)", "advance 'x' before"),
        ("m.bound('a', x, [0, 0, 0])", "3 values, not 1 or 2"),
        ("m.bound('a', m.sum(u), m.input('pitch'))", "farm-wide"),
        ("m.control('v', 0, m.input('pitch'), per_turbine=False)", "cannot depend on one turbine"),
        ("m.output('y', x)", "choose one with `planned`"),
        ("m.planned(5, x)", "stages 0 to 4"),
        ("m.penalise('a', m.planned(1, u), 1)", "only after the solve"),
        ("m.run_if(1)", 'level="turbine"'),
        ("controller.mpc('b', 3, period=0.1)", "give `every`"),
        ("controller.mpc('b', 3, level='rotor')", "level"),
        ("controller.mpc('b', 3, level='turbine').control('pitch_demand')", "pass it on"),
        ("controller.mpc('b', 5000)", "1 to 1000"),
    ],
)
def test_a_mistake_is_explained(tmp_path, line, message):
    start = "m = controller.mpc('m', 4); u = m.control('u'); x = m.state('x', [0, 0], True)"
    with pytest.raises(wakegen.InputError, match=f"line 7: .*{message}"):
        controller_of(written(tmp_path, f"\n    {start}\n    {line}"))


BY_HAND = """
    mpc = controller.mpc("by_hand", horizon=15)
    u, x = mpc.control("push", -1, [1, 1]), mpc.state("x", mpc.input("pitch") * ca.DM.ones(4))
    rates = lambda x: ca.sin(x[::-1]) * x[0] - x + ca.vertcat(u, u)
    k = [rates(x)]
    for share in (0.5, 0.5, 1):
        k.append(rates(x + share * k[-1]))
    mpc.penalise("near", mpc.advance(x, x + (k[0] + 2 * k[1] + 2 * k[2] + k[3]) / 6), 1)
    mpc.output("power_demand", 1e6 * u[0])
"""


def test_runge_kutta_steps_that_are_written_out_are_not_condensed(tmp_path):
    """That took minutes."""
    sources = generate(controller_of(written(tmp_path, BY_HAND)))
    assert len(sources.files["wg_stage_model.h"].splitlines()) < 1000
