"""Siniscalchi-Minna's MPC in NumPy (eq. 15), over commands, powers, errors and their sums."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from harness.loop.driver import Signals
from harness.reference.controllers import saturation
from harness.reference.farm_view import FarmTwin, FarmView, Setting
from harness.reference.numbers import slew
from harness.reference.qp import Qp, Stages
from modelspec import constants as c


class Siniscalchi(FarmTwin):
    blocks = ("power_model", "power_mpc", "dispatch")
    gives = ("power_command",)

    def __init__(self, setting: Setting) -> None:
        self._setting, self._reach = setting, saturation.Reach(setting)
        self._integral: Any = 0.0
        self._stages = Stages(setting.horizon(4), setting.case.count)
        self._kept = np.exp(-setting.period / setting.p["power_lag"])
        self._command = np.zeros(0)
        self.last_qp = self._matrices()

    def _matrices(self) -> Qp:
        p, case, stages = self._setting.p, self._setting.case, self._stages
        assert case.cables
        cable, place = np.nonzero(case.cables.beyond >= 0)
        shape = (case.count, case.count)
        carries = sparse.coo_array(
            (np.ones(len(cable)), (cable, case.cables.beyond[cable, place])), shape
        )
        carries = carries + sparse.eye_array(case.count)
        losses = carries.T @ sparse.diags_array(case.cables.loss_factor) @ carries
        steps = sparse.eye_array(stages.horizon)
        hessian = sparse.block_diag(
            [
                p["move_weight"] * stages.change.T @ stages.change,
                p["loss_weight"] * case.count / losses.sum() * sparse.kron(steps, losses),
                p["tracking_weight"] * steps,
                p["integral_weight"] * steps,
            ],
            format="csc",
        )
        lagged = stages.same - self._kept * stages.earlier
        equal = sparse.block_array(
            [
                [(self._kept - 1) * stages.same, lagged, None, None],
                [None, stages.total, steps, None],
                [None, None, -steps, steps - sparse.eye_array(stages.horizon, k=-1)],
            ],
            format="csc",
        )
        none, rows = np.zeros(0), sparse.csc_array((0, hessian.shape[0]))
        return Qp(2 * hessian, none, equal, none, rows, *[none] * 4)

    def __call__(self, view: FarmView) -> Signals | None:
        setting, stages = self._setting, self._stages
        p, count, rated = setting.p, setting.case.count, setting.case.turbine.rated_power
        power, available = view.signals["power"] / rated, view.signals["available_power"] / rated
        if view.available < view.reference[0]:
            self._integral *= c.LEAK
        elif view.step:
            error = slew((view.reference[0] - view.power) / rated, 0, c.SUMMED_ERROR * count)
            self._integral = slew(self._integral + error, 0, c.MOST_SUM * count)
        own = setting.case.fleet.each("rated_power") / rated
        due = np.minimum(available, view.reference[1] / rated / count)
        floor = np.minimum(c.FLOOR_SHARE * due, p["min_power"] * own)
        reach = self._reach(available, power)
        ceiling = np.where(available > 0, np.minimum(reach, own), 0)
        afresh = saturation.lull_is_over(setting, view)
        lacking = (not afresh) * p["shortfall_gain"] * saturation.undelivered(setting, view).sum()
        table = setting.tables["wake_weights"]
        place = view.bearing(setting) / (2 * np.pi) * (table.shape[1] - 1)
        shading = np.array([np.interp(place, np.arange(len(row)), row) for row in table])

        last = self._command if view.step and not afresh else power
        rest, free = np.zeros(2 * stages.horizon), np.full(stages.size + 2 * stages.horizon, np.inf)
        target = (view.reference[1 : stages.horizon + 1] + view.loss + lacking) / rated
        moved, shaded = -2 * p["move_weight"] * last, p["reserve_weight"] * shading
        sums = [self._integral, *rest[: stages.horizon - 1]]
        self.last_qp = replace(
            self.last_qp,
            gradient=np.concatenate([stages.first(moved), stages.each(shaded), rest]),
            to=np.concatenate([stages.first(self._kept * power), target, sums]),
            x_low=np.concatenate([stages.each(floor), -free]),
            x_high=np.concatenate([stages.each(np.maximum(ceiling, floor + c.POWER_ROOM)), free]),
        )
        solution = self.last_qp.solve()
        if solution is None:
            return None
        self._command = solution[:count]
        demand = rated * self._command * (view.reference[1] > 0)
        return {"power_demand": demand, "power_command": self._command}
