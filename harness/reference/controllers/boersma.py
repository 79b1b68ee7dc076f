"""Boersma's MPC in NumPy (eq. 18), over commands, filtered commands and tracking errors."""

import numpy as np
from scipy import sparse

from harness.loop.driver import Signals
from harness.reference.controllers import saturation
from harness.reference.farm_view import FarmTwin, FarmView, Setting
from harness.reference.qp import Qp, Stages
from modelspec import constants as c
from modelspec.arrays import Array


class Boersma(FarmTwin):
    blocks = ("disk_model", "thrust_mpc", "dispatch")
    gives = ("thrust_command", "planned_thrust")

    def __init__(self, setting: Setting) -> None:
        self._setting, self._reach, self._shortfall = setting, saturation.Reach(setting), 0.0
        self._planned = np.zeros(0)
        stages = self._stages = Stages(setting.horizon(10), setting.case.count)
        self._kept = np.exp(-setting.period / setting.p["thrust_lag"])
        lag = sparse.hstack(
            [
                (self._kept - 1) * stages.same,
                stages.same - self._kept * stages.earlier,
                sparse.csr_array((stages.size, stages.horizon)),
            ]
        ).tocsr()
        self._moves = sparse.hstack(
            [stages.change, sparse.csr_array((stages.size, stages.size + stages.horizon))]
        ).tocsc()
        changes = stages.change @ sparse.eye_array(stages.size, self._moves.shape[1], k=stages.size)
        self._changes_back, self._moves_back = changes.T.tocsr(), self._moves.T.tocsr()
        # What does not depend on the wind is put together once, which halves a step's time.
        is_error = np.concatenate([np.zeros(2 * stages.size), np.ones(stages.horizon)])
        steady = setting.p["move_weight"] * self._moves_back @ self._moves
        thrust = self._changes_back @ changes
        self._cost = (steady + sparse.diags_array(is_error) + thrust).tocsc()
        rows = self._cost.tocoo().coords[0]
        self._is_thrust = (rows >= stages.size) & (rows < 2 * stages.size)
        self._owners = rows[self._is_thrust] % stages.count
        errors = [
            sparse.csr_array(stages.total.shape),
            stages.total,
            sparse.eye_array(stages.horizon),
        ]
        self._equal = sparse.vstack([lag, sparse.hstack(errors)]).tocsc()
        rows, columns = self._equal.tocoo().coords
        self._is_power = (rows >= stages.size) & (columns < 2 * stages.size)
        self.last_qp: Qp | None = None

    def __call__(self, view: FarmView) -> Signals | None:
        p, case, samples = self._setting.p, self._setting.case, view.signals
        each, low, high = case.fleet.each, p["min_thrust"], p["max_thrust"]
        period = self._setting.period
        target, trend, goes_on = view.reference[1:], np.zeros(case.count), view.step > 0
        if not case.turbine.has_rotor:
            ceiling = np.full(case.count, high)
            loading = samples["power"] / (each("half_rho_area") * samples["disk_wind"] ** 3)
            filtered = np.clip(self._planned if view.step else loading, low, high)
            power_gain = np.maximum(samples["power"] / filtered, each("half_rho_area") / 8)
            wind = np.cbrt(power_gain / each("half_rho_area"))
            free, target = wind * (1 + filtered / 4), target + view.loss
            if view.step:
                trend = p["wind_trend"] * np.clip(
                    free / self._free - 1, -c.MOST_TREND, c.MOST_TREND
                )
            self._free: Array = free
        else:
            free = np.minimum(samples["wind_estimate"], each("rated_wind"))
            greedy = self._reach(each("power_per_wind_cubed") * free**3, samples["power"])
            wind = free * (1 - 1 / 3)
            rated = each("rated_power")
            power_gain = np.clip(greedy, c.LEAST_POWER * rated, rated) / 2
            ceiling = np.where(samples["available_power"] > 0, high, low + c.THRUST_ROOM)
            goes_on &= not saturation.lull_is_over(self._setting, view)
            filtered = self._planned if goes_on else samples["power"] / power_gain
            missing = view.asked.sum() - view.power
            change = saturation.quietened(self._setting, missing - self._shortfall)
            share = period / (p["shortfall_time"] + period)
            self._shortfall = self._shortfall + share * change if goes_on else view.loss
            target = target + self._shortfall
        filtered = np.clip(filtered, low, ceiling)
        last = np.clip(self._command if goes_on else filtered, low, ceiling)

        thrust_gain = each("half_rho_area") * wind**2
        gains = power_gain, thrust_gain
        self.last_qp = self._problem(*gains, ceiling, filtered, last, target, trend)
        solution = self.last_qp.solve()
        if solution is None:
            return None
        self._command: Array = solution[: case.count]
        self._planned = self._kept * filtered + (1 - self._kept) * self._command
        share = np.interp(view.reference[1], [0, low * power_gain.sum()], [0, 1])
        if not case.turbine.has_rotor:
            self._command = share * self._command
        return {
            "power_demand": share * power_gain * self._planned,
            "thrust_command": self._command,
            "planned_thrust": self._planned,
        }

    def _problem(
        self,
        power_gain: Array,
        thrust_gain: Array,
        ceiling: Array,
        filtered: Array,
        last: Array,
        target: Array,
        trend: Array,
    ) -> Qp:
        """The cost is divided by q rated^2 / 1e6, and the errors are in thousandths of rated."""
        p, stages = self._setting.p, self._stages
        unit = self._setting.case.turbine.rated_power / 1e3
        weight = p["thrust_weight"] / p["tracking_weight"] * (thrust_gain / unit) ** 2
        hessian, equal = self._cost.copy(), self._equal.copy()
        hessian.data[self._is_thrust] *= weight[self._owners]
        equal.data[self._is_power] = stages.each(power_gain / unit)
        free = np.full(stages.horizon, np.inf)
        return Qp(
            hessian=hessian,
            gradient=-(self._changes_back @ stages.first(weight * (1 - 2 * trend) * filtered))
            - self._moves_back @ stages.first(p["move_weight"] * last),
            equal=equal,
            to=np.concatenate([stages.first(self._kept * filtered), target / unit]),
            rows=self._moves,
            low=stages.first(last) - p["max_thrust_move"],
            high=stages.first(last) + p["max_thrust_move"],
            x_low=np.concatenate([stages.each(p["min_thrust"]), stages.each(-np.inf), -free]),
            x_high=np.concatenate([stages.each(p["max_thrust"]), stages.each(ceiling), free]),
        )
