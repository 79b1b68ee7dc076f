"""Finds the term of an MPC whose derivative is not finite, which no solver can step from."""

from collections.abc import Iterator

import casadi as ca
import numpy as np

from modelspec.errors import InputError
from modelspec.modelling.graph import Alias, Expr, keys
from modelspec.modelling.mpc import Mpc

_TRIALS = 4
REMEDY = "smooth it, for example with a small constant under a root, or keep it from that point"


def named_terms(mpc: Mpc) -> Iterator[tuple[str, Expr]]:
    """Each under the name that `written_at` knows it by."""
    rates = dict(zip(mpc.ode.states, ca.vertsplit(mpc.ode.rates), strict=True)) if mpc.ode else {}
    for state in mpc.states:
        yield f"the dynamics of {state.name}", rates.get(state, state.dynamics.expression)
    yield from ((cost.name, cost.expression) for cost in mpc.costs)
    yield from ((bound.name, bound.expression) for bound in mpc.bounds)


def check_derivatives(mpc: Mpc) -> None:
    """Refuses a term that has a value but no derivative where the solver starts, for any inputs."""
    if not mpc.is_nonlinear:
        return
    starts = [(each.symbol, each.guess) for each in mpc.controls]
    starts += [(each.last, each.previous) for each in mpc.controls if each.previous is not None]
    starts += [(each.symbol, each.guess) for each in mpc.states]
    symbols, values = (ca.vertcat(*part) for part in zip(*starts, strict=True))
    for name, term in named_terms(mpc):
        for derived in reversed(mpc.derived):
            # One turbine stands for the farm.
            repeats = 1 if isinstance(derived, Alias) else derived.symbol.size2()
            value = ca.repmat(derived.expression, 1, repeats)
            if mpc.ode and derived is mpc.ode.next:
                value = ca.vertcat(*(each.symbol for each in mpc.ode.states)) + mpc.ode.rates
            term = ca.substitute(term, derived.symbol, value)
        both = ca.substitute(ca.horzcat(term, mpc.jacobian(term, symbols)), symbols, values)
        results = _at_random_inputs(mpc, both)
        if np.isfinite(results[:, 0]).all() and not np.isfinite(results).all(axis=1).any():
            raise InputError(
                f"{mpc.written_at.get(name, mpc.where)}{mpc.name}: the derivative of '{name}' is "
                f"not finite where the solver starts; {REMEDY}"
            )


def _at_random_inputs(mpc: Mpc, row: Expr) -> np.ndarray:
    inputs = ca.symvar(row)
    known = {keys(x)[0]: mpc.wiring.parameters[name].default for name, x in mpc.parameters.items()}
    function, random = ca.Function("term", inputs, [row]), np.random.default_rng(0)
    trials = (
        function.call([known.get(x.element_hash(), random.uniform(0.2, 0.9)) for x in inputs])
        for _ in range(_TRIALS)
    )
    return np.vstack([each[0].full() for each in trials])
