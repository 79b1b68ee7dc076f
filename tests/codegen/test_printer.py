"""The printed C against CasADi's own evaluation."""

import ctypes

import casadi as ca
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from printed import compiled
from support import ROOT, need, run

from codegen.lowering.printer import Printer

X = ca.SX.sym("x", 3)
UNARY = [
    lambda a: -a,
    ca.sin,
    ca.fabs,
    ca.floor,
    ca.sign,
    ca.logic_not,
    ca.tanh,
    lambda a: a**2,
    lambda a: 2 * a,
    lambda a: 1 / (3 + a**2),
    lambda a: ca.fabs(a) ** 0.3,
]
BINARY = [
    ca.plus,
    ca.minus,
    ca.times,
    lambda a, b: a / (2 + (b > 0)),
    ca.fmin,
    ca.fmax,
    ca.lt,
    ca.ge,
    ca.eq,
    ca.ne,
    ca.logic_and,
    ca.logic_or,
    ca.hypot,
]
EXPRESSIONS = st.recursive(
    st.sampled_from([*ca.vertsplit(X), ca.SX(-1.5), ca.SX(0.25)]),
    lambda inner: (
        st.builds(lambda f, a: f(a), st.sampled_from(UNARY), inner)
        | st.builds(lambda f, a, b: f(a, b), st.sampled_from(BINARY), inner, inner)
        | st.builds(ca.if_else, inner, inner, inner)
    ),
    max_leaves=14,
)


@settings(max_examples=20)
@given(st.lists(EXPRESSIONS, min_size=9, max_size=9))
def test_printed_c_computes_the_same(tmp_path_factory, expressions):
    printer = Printer()
    printer.name(X[:2], ["x[0]", "x[1]"], varying=True)
    printer.name(X[2], ["x[2]"], varying=False)
    # The first three overwrite the inputs, which the rest must still see unchanged.
    statements = printer.assign([(f"x[{k}]", each) for k, each in enumerate(expressions)])
    body = "\n".join(statements.before + statements.inside)
    library = tmp_path_factory.mktemp("printed") / "f.so"
    flags = [
        "-std=c99",
        "-Wall",
        "-Wextra",
        "-Werror",
        "-shared",
        "-fPIC",
        f"-I{ROOT}/templates/core",
    ]
    source = f'#include "wg_math.h"\nvoid f(double *x) {{\n{body}\n}}\n'
    run(need("gcc"), *flags, "-x", "c", "-", "-o", library, "-lm", input=source)
    expected = ca.Function("f", [X], [ca.vertcat(*expressions)])
    for point in np.random.default_rng(0).uniform(-2, 2, (8, 3)):
        values = np.pad(point, (0, 6))
        ctypes.CDLL(str(library)).f(ctypes.c_void_p(values.ctypes.data))
        assert values == pytest.approx(expected(point).full().ravel(), rel=1e-9, abs=1e-12)


def test_what_every_turbine_shares_is_computed_before_the_loop():
    printer = Printer()
    printer.name(X, ["t->a", "t->b", "t->c"], varying=True)
    gain = ca.SX.sym("gain")
    printer.name(gain, ["p->gain"], varying=False)
    statements = printer.assign([("t->out", ca.exp(gain) * X[0])])
    assert statements.before == ["const double v1 = exp(p->gain);"]
    assert statements.inside == ["t->out = v1 * t->a;"]


def test_an_infinite_constant_is_no_limit(tmp_path):
    held = compiled(X, ca.fmin(X[0], ca.if_else(X[1] > 0, 2, np.inf)), tmp_path)
    assert [held([5, 1, 0]), held([5, -1, 0])] == [2, 5]
