"""A user's MPC, unrolled over its horizon and solved by IPOPT."""

from collections.abc import Mapping

import casadi as ca
import numpy as np

from modelspec.arrays import Array
from modelspec.expansion import Expansion
from modelspec.modelling.interrupts import interruptible
from modelspec.mpc import Mpc

_OPTIONS = {
    "print_time": False,
    "calc_lam_p": False,
    "show_eval_warnings": False,
    "ipopt": {
        "print_level": 0,
        "sb": "yes",
        "tol": 1e-11,
        "bound_relax_factor": 0,
        "max_iter": 200,
        "mu_strategy": "adaptive",
    },
}


class InterpretedMpc:
    """Reads its inputs from `views`, and writes the first controls there."""

    def __init__(
        self, mpc: Mpc, views: Mapping[str, Array], parameters: Mapping[str, float], period: float
    ) -> None:
        count = mpc.wiring.count
        names = sorted({*mpc.reads, *(preview.signal for preview in mpc.previews)})
        signals = {name: ca.SX.sym(name, *views[name].shape) for name in names}
        expand = Expansion(mpc)
        expand.bind_given(signals, parameters, period)
        variables, guesses, rows, lows, highs, cost, firsts = [], [], [], [], [], ca.SX(0), []
        carried = [(state.symbol, expand(state.initial, state.per_turbine)) for state in mpc.states]
        carried += [
            (c.last, expand(c.previous, True)) for c in mpc.controls if c.previous is not None
        ]
        for stage in range(mpc.horizon):
            for symbol, value in carried:
                expand.bind(symbol, value)
            for preview in mpc.previews:
                signal = signals[preview.signal]
                expand.bind(
                    preview.symbol, signal[min(stage + preview.offset, signal.size1() - 1), :]
                )
            for control in mpc.controls:
                variables.append(ca.SX.sym(control.name, 1, count))
                guesses.append(expand(control.guess, True))
                expand.bind(control.symbol, variables[-1])
                if stage == 0:
                    firsts.append(expand(control.admissible(control.symbol), True))
            expand.bind_derived()
            for term in mpc.costs:
                whole = term.expression if term.weight is None else term.weight * term.expression**2
                cost += ca.sum2(expand(whole))
            for bound in mpc.all_bounds():
                each = mpc.per_turbine(bound.expression)
                row = expand(bound.expression)
                if bound.weight is not None:
                    variables.append(ca.SX.sym("excess", *row.shape))
                    guesses.append(ca.DM.zeros(*row.shape))
                    cost += ca.dot(ca.SX(expand(bound.weight, each)), variables[-1] ** 2)
                    row = row - variables[-1]
                rows.append(row)
                lows.append(expand(bound.low, each))
                highs.append(expand(bound.high, each))
            carried = [(state.symbol, expand(state.dynamics.symbol)) for state in mpc.states]
            carried += [(control.last, expand(control.symbol)) for control in mpc.controls]

        x, data = ca.veccat(*variables), ca.veccat(*signals.values())
        problem = {"x": x, "p": data, "f": cost, "g": ca.veccat(*rows)}
        self._solver = ca.nlpsol("reference", "ipopt", problem, _OPTIONS)
        starts = [ca.SX(ca.veccat(*parts)) for parts in (guesses, lows, highs)]
        self._start = ca.Function("start", [data], starts)
        self._firsts = ca.Function("firsts", [x, data], [ca.vertcat(*firsts)])
        self._inputs = [views[name] for name in names]
        self._outputs = [views[control.name] for control in mpc.controls]

    def __call__(self, first: Array | bool) -> bool:
        data = np.concatenate([np.zeros(0), *(view.ravel(order="F") for view in self._inputs)])
        guess, low, high = (part.full() for part in self._start(data))
        if not (np.isfinite(data).all() and (low <= high).all()):
            return False
        with interruptible():
            solution = self._solver(x0=guess, p=data, lbg=low, ubg=high)["x"]
        for view, values in zip(self._outputs, self._firsts(solution, data).full(), strict=True):
            view[:] = values
        stats = self._solver.stats()
        return stats["success"] or stats["return_status"] == "Search_Direction_Becomes_Too_Small"
