"""Tables, integrators, root finders and functions in C, against CasADi's own evaluation."""

import casadi as ca
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from printed import compiled

from modelspec.cases.loading import load_case
from modelspec.errors import InputError
from modelspec.modelling.inlining import as_sx, inlined

X = ca.SX.sym("x", 3)


def table(random, kind):
    axes, outputs = random.integers(1, 4), random.integers(1, 3)
    counts = random.integers(4 if kind == "bspline" else 2, 8, axes)
    grid = [
        np.linspace(-1, 1, n) if random.random() < 0.5 else np.sort(random.uniform(-1.2, 1.2, n))
        for n in counts
    ]
    options = {"degree": random.choice([1, 3], axes).tolist()} if kind == "bspline" else {}
    values = random.normal(size=counts.prod() * outputs)
    return ca.interpolant("table", kind, grid, values, options)(X[: int(axes)])


def integrator(random, kind):
    x, z, p, t, u = (ca.SX.sym("s", size) for size in (2, 1, 1, 1, 1))
    rates = ca.vertcat(x[1] + u, -ca.sin(x[0]) - random.uniform(0, 2) * x[1] + p * t)
    problem = {"x": x, "p": p, "t": t, "u": u, "ode": rates, "quad": ca.sumsqr(x)}
    options = {"number_of_finite_elements": int(random.integers(1, 12))}
    if kind == "collocation":
        problem |= {"z": z, "alg": z + 0.2 * z**3 - x[0], "ode": rates + 0.1 * z}
        scheme = random.choice(["radau", "legendre"])
        options |= {"interpolation_order": int(random.integers(1, 3)), "collocation_scheme": scheme}
    step = ca.integrator("step", kind, problem, 0.5, [0.7, 1.2], options)
    results = step(x0=X[:2], p=X[2], u=ca.horzcat(X[0], 0.3))
    return ca.veccat(results["xf"], results["zf"], results["qf"])


def root(random, kind):
    z, p = ca.SX.sym("z", 2), ca.SX.sym("p", 3)
    residual = z + random.uniform(0, 0.5) * z**3 + 0.2 * ca.sin(z[::-1]) - p[:2]
    equations = ca.Function("equations", [z, p], [residual, p[2] * ca.sumsqr(z)])
    return ca.vertcat(*ca.rootfinder("root", kind, equations, {"max_iter": 12})(0, X))


KINDS = {"linear": table, "bspline": table, "rk": integrator, "collocation": integrator}
KINDS |= {"newton": root, "fast_newton": root}


def check(expression, folder, expected=None, reach=1.3):
    """Its values, and its derivatives as an MPC would take them."""
    both = ca.densify(ca.horzcat(expression, ca.jacobian(inlined(expression), X)))
    printed, expected = compiled(X, both, folder), expected or ca.Function("f", [X], [expression])
    for point in np.random.default_rng(0).uniform(-reach, reach, (12, 3)):
        values, *slopes = printed(point).reshape(4, -1)
        assert values == pytest.approx(expected(point).full().ravel(), rel=1e-8, abs=1e-8)
        for slope, step in zip(slopes, 1e-6 * np.eye(3), strict=True):
            change = (expected(point + step) - expected(point - step)).full().ravel()
            assert slope == pytest.approx(change / 2e-6, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_call(kind, tmp_path_factory):
    @settings(max_examples=5 if KINDS[kind] is table else 2)
    @given(st.integers(0, 2**32))
    def holds(seed):
        expression = KINDS[kind](np.random.default_rng(seed), kind)
        if KINDS[kind] is table and seed % 2:
            ca.hessian(expression[0], X)  # which CasADi keeps inside the table
        check(ca.sin(expression), tmp_path_factory.mktemp("printed"))

    holds()


def test_newton_halves_a_step_that_overshoots_and_gives_nan_without_a_root(tmp_path):
    z, p = ca.SX.sym("z"), ca.SX.sym("p")
    finder = ca.rootfinder("r", "newton", {"x": z, "p": p, "g": ca.atan(z) - p}, {"max_iter": 15})
    printed = compiled(X, finder(X[0], X[1]), tmp_path)
    assert printed([4, 0.3, 0]) == pytest.approx(np.tan(0.3), rel=1e-10)
    assert np.isnan(printed([0, 2, 0]))


def test_an_mx_function_with_a_solve_a_spline_and_a_table_in_another(tmp_path):
    m = ca.MX.sym("m", 3)
    lut = ca.interpolant("lut", "linear", [[-2, 0, 2]], [1, 3, 2])
    spline = ca.bspline(m[0], ca.DM([1, 4, 3, 0]), [[-2, -2, -2, 0, 2, 2, 2]], [2], 1, {})
    matrix = ca.diag(4 + m) + ca.triu(ca.DM.ones(3, 3)) * spline / 9
    inner = ca.Function("inner", [m], [ca.solve(matrix, m) + ca.inv(matrix.T)[:, 1], lut(m[1])])
    outer = ca.Function("outer", [m], [ca.vertcat(*inner(ca.sin(m))) * m[2]])
    check(as_sx(outer)(X), tmp_path, outer)


def test_the_turbine_surfaces_take_symbols(tmp_path):
    turbine = load_case("smits3", {}).turbine
    tsr, pitch = 8 + 7 * X[0], 0.3 * X[1:]
    both = ca.vertcat(turbine.cp(tsr, pitch), turbine.ct(tsr, 0.1))

    def by_scipy(x):
        return ca.DM([*turbine.cp(8 + 7 * x[0], 0.3 * x[1:]), turbine.ct(8 + 7 * x[0], 0.1)])

    check(both, tmp_path, by_scipy)
    assert ca.Function("f", [X], [both])([0.1, 0.2, -1]).full() == pytest.approx(
        by_scipy(np.array([0.1, 0.2, -1])).full()
    )


ODE = {"x": X[0], "ode": -X[0]}


@pytest.mark.parametrize(
    ("make", "remedy"),
    [
        (lambda: ca.integrator("f", "cvodes", ODE, 0, 1)(x0=X[1])["xf"], "'rk' or 'collocation'"),
        (lambda: ca.rootfinder("f", "newton", {"x": X[0], "g": X[0]})(X[1], []), "max_iter"),
        (lambda: ca.rootfinder("f", "kinsol", {"x": X[0], "g": X[0]})(X[1], []), "'newton'"),
        (lambda: ca.interpolant("f", "linear", [[0, 1]])(X[0], X[1:]), "as numbers"),
        (lambda: ca.interpolant("f", "bspline", [[0, 1, 2, 3]])(X[0], X[[0, 1, 2, 0]]), "numbers"),
        (lambda: ca.nlpsol("f", "ipopt", {"x": X, "f": X.T @ X})(x0=X)["x"], "controller.mpc"),
        (
            lambda: ca.jacobian(ca.interpolant("f", "linear", [[0, 1]], [1, 2])(X[0]), X),
            "block.jacobian",
        ),
    ],
)
def test_what_has_no_bounded_form_is_refused_with_a_remedy(make, remedy):
    with pytest.raises(InputError, match=remedy):
        inlined(make())
