"""The numbers of an `AcadosOcp` at each stage, as its author left them or as `set` gives them."""

from typing import Any

import casadi as ca
import numpy as np

from modelspec.arrays import Array
from modelspec.errors import InputError, suggest
from modelspec.modelling.acados.fields import is_empty, refusal, size_of
from modelspec.modelling.graph import Expr

_INFINITE = 1e10  # acados's own
_LIMITS = [side + kind for kind in ("bx", "bu", "g", "h", "phi") for side in "lu"]
SLACK_WEIGHTS = ("Zl", "Zu", "zl", "zu")


class Values:
    """`stages[field][k]` is None where stage k has no such field."""

    def __init__(self, ocp: Any, durations: Array) -> None:
        horizon = len(durations)
        self._horizon, cost, limits = horizon, ocp.cost, ocp.constraints
        own_cost = "_0" if cost.cost_type_0 else ""
        # Until acados 0.3, the path's nonlinear constraints held at the first stage too.
        self.first_rows = "_0" if hasattr(type(ocp.model)(), "con_h_expr_0") else ""
        self.stages: dict[str, list[Expr | None]] = {}
        for field in ("W", "yref"):
            self._read(cost, field, field + own_cost)
        for field in SLACK_WEIGHTS:
            self._read(
                cost, field, field + "_0" * (not is_empty(getattr(cost, f"{field}_0", None)))
            )
        for field in ("C", "D"):
            self._read(limits, field, field)
        for field in _LIMITS:
            first = {"bx": "_none", "bu": "", "g": ""}.get(field[1:], self.first_rows)
            self._read(limits, field, field + first)
        for field, name in (("p", "parameter_values"), ("p_global", "p_global_values")):
            size, given = size_of(ocp.model, field), _number(getattr(ocp, name, None))
            if size and given is not None and given.numel() != size:
                raise refusal(name, f"it needs {size} values")
            self.stages[field] = [ca.SX.zeros(size) if given is None else given] * (horizon + 1)
        scales: Any = getattr(ocp.solver_options, "cost_scaling", None)
        scales = np.append(durations, 1.0) if is_empty(scales) else np.ravel(scales)
        self.stages["scaling"] = [ca.SX(float(each)) for each in scales]
        self.first = _first_state(limits, ocp.model.x.numel())
        self.guesses: dict[str, dict[int, Expr]] = {"x": {}, "u": {}}
        self._sizes = {name: getattr(ocp.model, name).numel() for name in self.guesses}

    def _read(self, record: Any, field: str, first: str) -> None:
        start, path, end = (_number(getattr(record, x, None)) for x in (first, field, f"{field}_e"))
        self.stages[field] = [start, *[path] * (self._horizon - 1), end]

    def set(self, field: str, value: Expr, stage: int | None) -> None:
        last = self._horizon
        if field.endswith(("_0", "_e")) and stage is None:
            field, stage = field[:-2], 0 if field.endswith("_0") else last
        if stage is not None and stage not in range(last + 1):
            raise InputError(f"set: the stages are 0 to {last}, not {stage}")
        if field == "x0" or (field in ("lbx", "ubx") and stage == 0):
            if field == "ubx" and not (
                self.first is not None and ca.is_equal(self.first, value, 9)
            ):
                raise refusal("free first state", "set lbx and then ubx to the same value, or x0")
            self.first = _shaped(field, value, (self._sizes["x"], 1), 1)[0]
        elif field in self.guesses:
            stages = range(last + (field == "x")) if stage is None else [stage]
            values = _shaped(field, value, (self._sizes[field], 1), len(stages))
            self.guesses[field] |= dict(zip(stages, values, strict=True))
        elif field in self.stages:
            self._set_numbers(field, value, stage)
        else:
            known = ["x0", *self.guesses, *self.stages]
            raise InputError(f"set: no field is called '{field}'; {suggest(field, known)}")

    def _set_numbers(self, field: str, value: Expr, stage: int | None) -> None:
        known, last = self.stages[field], self._horizon
        stages = range(last + field.startswith("p")) if stage is None else [stage]
        shapes = {k: x.shape for k in stages if (x := known[k]) is not None and x.numel()}
        if not shapes:
            raise InputError(f"set: the AcadosOcp has no '{field}' there")
        shape = [*shapes.values()][-1]
        stages = [k for k in shapes if shapes[k] == shape]
        for k, each in zip(stages, _shaped(field, value, shape, len(stages)), strict=True):
            known[k] = each


def _number(value: Any) -> Expr | None:
    if is_empty(value):
        return None
    numbers = np.array(value, float)
    return ca.SX(np.where(np.abs(numbers) >= _INFINITE, np.copysign(np.inf, numbers), numbers))


def _first_state(limits: Any, size: int) -> Expr | None:
    places, low, high = (np.ravel(x) for x in (limits.idxbx_0, limits.lbx_0, limits.ubx_0))
    if sorted(places) != list(range(size)) or not np.array_equal(low, high):
        return None
    return ca.SX(low[np.argsort(places)].astype(float))


def _shaped(field: str, value: Expr, shape: tuple[int, int], stages: int) -> list[Expr]:
    """One value for all the stages, or a vector's column for each."""
    if value.shape == shape or (shape[1] == 1 and value.shape == shape[::-1]):
        return [ca.reshape(value, shape)] * stages
    if shape[1] == 1 and value.shape == (shape[0], stages):
        return list(ca.horzsplit(value))
    each = f", or {shape[0]} by {stages} with a column for each stage" * (shape[1] == 1 < stages)
    raise InputError(
        "set: '{}' is {} by {}{}, not {} by {}".format(field, *shape, each, *value.shape)
    )
