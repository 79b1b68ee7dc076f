"""A block: (state, inputs, parameters) to (next state, outputs), run once per period."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import casadi as ca

from modelspec.errors import InputError
from modelspec.modelling.elements import Elements, clip, wrap
from modelspec.modelling.graph import Expr
from modelspec.modelling.kalman import kalman_filter
from modelspec.modelling.runge_kutta import Method

__all__ = ["Block", "clip", "wrap"]
# From signals, parameters, its own memory and the period, to outputs.
OwnReference: TypeAlias = Callable[
    [dict[str, Any], dict[str, float], dict[str, Any], float], Mapping[str, Any]
]


class Block(Elements):
    """Made by `controller.turbine_block` or `farm_block`."""

    own_reference: OwnReference | None = None

    def check_against(self, function: OwnReference) -> None:
        """`validate` holds the C to `function(signals, parameters, memory, period)`.

        It returns the block's outputs by name. `memory` is a dict of its own, empty at a start.
        """
        if not callable(function):
            raise InputError(f"{self.name}: `check_against` takes a function, and not its result")
        self.own_reference = function

    def kalman_filter(
        self,
        name: str,
        rates: Callable[[Expr], Expr],
        readings: Callable[[Expr], Expr],
        measured: Expr,
        initial: Expr,
        *,
        spread: Expr | float,
        drift: Expr | float,
        noise: Expr | float,
        method: str = "rk4",
        steps: int = 1,
    ) -> Expr:
        """The estimate of a state x that moves at `rates(x)` per second and shows `readings(x)`.

        The variances are of `initial`, of what each second adds to x, and of `measured`.
        """
        given = (measured, initial, spread, drift, noise)
        y, x0, p0, q, r = (self._expression(f"a value of {name}", each) for each in given)
        chosen = Method(method, steps)
        return kalman_filter(self, name, rates, readings, ca.vec(y), ca.vec(x0), (p0, q, r), chosen)
