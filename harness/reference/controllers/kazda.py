"""Kazda's PI loop and its three dispatch functions, in NumPy."""

import numpy as np
from scipy import sparse

from harness.loop.driver import Signals
from harness.reference.controllers import saturation
from harness.reference.controllers.flow_predictor import FlowPredictor, Forecast, steps_per_plan
from harness.reference.farm_view import FarmTwin, FarmView, Setting
from harness.reference.qp import Qp, Stages
from modelspec.arrays import Array


class Kazda(FarmTwin):
    blocks = ("averages", "flow", "dispatch_mpc", "persistence", "dispatch")
    gives = ("planned_power",)

    def __init__(self, setting: Setting) -> None:
        self._setting, self._dispatch = setting, setting.case.spec.controller.dispatch
        self._total = self._error = 0.0
        self._stages = Stages(setting.horizon(7), setting.case.count)
        self._planned = self._assumed = np.ones(setting.case.count)
        self._flow = (
            FlowPredictor(setting, self._stages.horizon) if self._dispatch == "mpo" else None
        )
        self.forecast: Forecast | None = None
        self.last_qp: Qp | None = None

    def __call__(self, view: FarmView) -> Signals | None:
        case = self._setting.case
        available = view.signals["available_power"] / case.turbine.rated_power
        if self._flow and (forecast := self._flow(view)):
            self.forecast, self.last_qp = forecast, self._problem(forecast, view.reference[1])
            solution = self.last_qp.solve()
            if solution is None:
                return None
            self._planned, self._assumed = solution[: case.count], forecast.power[0]
        elif self._dispatch == "proportional" and view.step % steps_per_plan(case) == 0:
            self._planned = self._assumed = available
        weights = self._planned.clip(min=0.01)
        if self._dispatch != "static":
            follow = self._setting.p["share_following"]
            weights *= 1 - follow + follow * available / self._assumed.clip(min=0.01)
        shares = weights / max(weights.sum(), 1e-9)
        return {"power_demand": self._pi(view, shares) * shares, "planned_power": self._planned}

    def _pi(self, view: FarmView, shares: Array) -> float:
        """Eq. 8 in velocity form, where clipping the output is the anti-windup reset."""
        setting, p = self._setting, self._setting.p
        delivers = saturation.undelivered(setting, view) <= 0.03 * view.signals["power"]
        answers = delivers & (view.asked < setting.case.fleet.each("rated_power"))
        responsive = shares[answers].sum()
        if responsive > 0.05 and p["saturation_boost"] > 1:
            given, power = view.asked[answers].sum(), view.signals["power"]
            freed = ~answers & (shares * given / responsive < power)
            self._total = (given + power[freed].sum()) / shares[answers | freed].sum()
        error = saturation.quietened(setting, view.reference[1] - view.power)
        error *= saturation.boost(setting, responsive)
        if view.step == 0:
            self._total, error = view.reference[1], 0.0
        half = self._setting.period / (2 * p["farm_integral_time"])
        self._total += p["farm_gain"] * ((1 + half) * error - (1 - half) * self._error)
        if responsive <= 0.05 and error < 0 and p["saturation_boost"] > 1:
            held = shares * view.reference[1] < view.signals["power"]
            rest = view.reference[1] - view.signals["power"][~held].sum()
            self._total = min(self._total, rest / max(shares[held].sum(), 1e-9))
        self._total, self._error = min(max(self._total, 0), p["headroom"] * view.available), error
        return self._total if view.reference[1] > 0 else 0.0

    def _problem(self, forecast: Forecast, reference: float) -> Qp:
        """Eq. 9 and 11, over powers, their excess over what is available, and tracking errors."""
        stages, p = self._stages, self._setting.p
        steps = sparse.eye_array(stages.horizon)
        wakes = sparse.csr_array((stages.size, stages.size))
        for lag, slopes in enumerate(forecast.slopes[: stages.horizon - 1], start=1):
            wakes += sparse.kron(sparse.eye_array(stages.horizon, k=-lag), slopes)
        blocks = [p["rate_weight"] * stages.change.T @ stages.change, 1e4 * stages.same, steps]
        rest = np.zeros(stages.size + stages.horizon)
        return Qp(
            hessian=sparse.block_diag(blocks),
            gradient=np.concatenate([stages.first(-p["rate_weight"] * forecast.now), rest]),
            equal=sparse.hstack([stages.total, sparse.csr_array(stages.total.shape), steps]),
            to=np.full(stages.horizon, reference / self._setting.case.turbine.rated_power),
            rows=sparse.hstack(
                [stages.same - wakes, -stages.same, sparse.csr_array(stages.total.T.shape)]
            ),
            low=stages.each(-np.inf),
            high=forecast.power.ravel() - wakes @ stages.each(forecast.now),
            x_low=np.concatenate([stages.each(0.0), rest - np.inf]),
            x_high=np.concatenate([stages.each(1.0), rest + np.inf]),
        )
