"""The wake MPC in NumPy, over yaws, their travel, deratings and tracking errors."""

import numpy as np
from scipy import sparse

from harness.loop.driver import Signals
from harness.reference.controllers import saturation
from harness.reference.controllers.flow_estimator import FlowEstimator
from harness.reference.controllers.wakes import WakeModel, steps_per_plan
from harness.reference.controllers.yaw_search import Forecast, Options, Survey
from harness.reference.farm_view import FarmTwin, FarmView, LowPass, Setting
from harness.reference.numbers import wrapped
from harness.reference.qp import Qp, Stages
from modelspec.arrays import Array
from modelspec.physics.turbine import TOP_SLOPE

_STAGE = 30.0  # s


class WakeMpc(FarmTwin):
    blocks = (
        *("averages", "fatigue", "flow", "forecast", "survey", "targets", "yaw_search"),
        *("delays", "wake_mpc", "dispatch"),
    )
    gives = (
        *("free_wind", "free_direction", "vane_bias", "wake_recovery", "greedy_power"),
        *("damage_rate", "planned_yaw", "planned_derating"),
    )

    def __init__(self, setting: Setting) -> None:
        self._setting, self._model = setting, WakeModel(setting)
        self._stages = Stages(setting.horizon(8), setting.case.count)
        self._estimator, self._forecast = FlowEstimator(setting, self._model), Forecast(setting)
        self._means, self._dispatch = LowPass(), _Dispatch(setting)
        self._plan: Signals = {}
        self._steered = np.zeros((2, setting.case.count))
        self._heading = self._kept = np.zeros(0)

    def __call__(self, view: FarmView) -> Signals | None:
        setting, signals = self._setting, view.signals
        wind = signals["wind_estimate"]
        ct = signals["thrust_estimate"] / (setting.case.fleet.each("half_rho_area") * wind**2)
        now = np.array([wind, ct.clip(1e-3, 0.96), signals["available_power"]])
        means = self._means(now, 2.5, setting.period)
        if view.step % steps_per_plan(setting) == 0 and not self._plan_anew(view, *means):
            return None
        offset = wrapped(self._heading - signals["wind_angle"])
        return self._plan | self._dispatch(view, self._kept) | {"yaw_offset": offset}

    def _plan_anew(self, view: FarmView, wind: Array, ct: Array, available: Array) -> bool:
        p, count, horizon = self._setting.p, self._stages.count, self._stages.horizon
        flow = self._estimator(view.signals, wind, ct)
        coming = self._forecast(flow)
        survey = Survey(self._setting, self._model, flow, coming, view.signals)

        outlook = view.signals["reference_outlook"]
        peaks = np.array([outlook[3 * k : 3 * k + 4].max() for k in range(horizon)])
        ceiling = view.reference[0] if view.reference[0] < 0.999 * outlook[0] else p["power_limit"]
        target = (peaks.clip(0, ceiling) + view.loss) / survey.unit
        lasting = np.exp(-(np.arange(horizon) + 0.5) / 2)
        expected = lasting * available.sum() / survey.unit + (1 - lasting) * survey.power.sum()
        ratio = target / expected.clip(min=1e-3)
        heeded, even = np.interp(ratio, [1.1, 1.2], [1, 0]), (1 - ratio).clip(0, 0.9)
        urgency = (
            np.mean(heeded**2 * (target - expected).clip(min=0)) * 2 * p["tracking_weight"] / count
        )

        options = survey.search(p["yaw_price"] / (horizon * _STAGE), urgency, self._steered)
        self._steered = options.steered
        farm = heeded, expected - target, even
        solution = self._problem(options, survey.power, *farm, urgency).solve()
        if solution is None:
            return False
        yaw, _, derating = solution[: 3 * self._stages.size].reshape(3, horizon, count)[:, 0]
        self._heading, self._kept = coming[0] + yaw, (1 - derating) / (1 - even[0])
        self._plan = {
            "planned_yaw": yaw,
            "planned_derating": derating,
            "vane_bias": flow.vane_bias,
            "free_wind": np.array(flow.wind),
            "free_direction": np.array((p["zero_yaw_bearing"] - flow.angle) % (2 * np.pi)),
            "wake_recovery": np.array(flow.recovery),
            "greedy_power": np.array(flow.greedy_power),
        }
        return True

    def _problem(
        self,
        options: Options,
        power: Array,
        heeded: Array,
        spare: Array,
        even: Array,
        urgency: float,
    ) -> Qp:
        p, stages = self._setting.p, self._stages
        each, horizon, count = stages.each, stages.horizon, stages.count
        lag = (options.delay / _STAGE).clip(1, 5)
        # (stage, earlier stage, turbine): the share of what is sent then that arrives now.
        apart = np.subtract.outer(np.arange(horizon), np.arange(horizon))[..., None]
        arriving, at_once = (1 - np.abs(apart - lag)).clip(min=0), apart == 0
        by_yaw = (arriving * options.wake_slope + at_once * options.own_slope).reshape(horizon, -1)
        freed = (arriving * options.derating_slope).reshape(horizon, -1)
        by_derating = freed - (at_once * power).reshape(horizon, -1)
        unchanged = spare - by_yaw @ each(options.present) - freed @ even.repeat(count)
        farm = heeded[:, None] * np.hstack([by_yaw, 0 * by_yaw, by_derating])

        late = urgency * (np.arange(1 - horizon, 1)[:, None] + lag).clip(0, 1).ravel()
        curvature, evenness = each(options.curvature), 2 * p["evenness_weight"] * each(power + 0.05)
        usual = options.derating_slope.sum() / (power.sum() + 1e-3)
        lost = np.outer(1 - heeded * (1 - usual), power).ravel() - (1 + late) * each(
            options.derating_slope
        )
        gradient = [
            -curvature * each(options.best) - late * each(options.wake_slope),
            each(p["yaw_price"] / _STAGE),
            lost - evenness * even.repeat(count),
            np.zeros(horizon),
        ]
        diagonal = [
            curvature,
            each(2e-3),
            evenness,
            np.full(horizon, 2 * p["tracking_weight"] / count),
        ]
        rest = sparse.csr_array((stages.size, stages.size + horizon))
        moved, most = stages.first(options.present), p["max_yaw_offset"]
        free = np.full(horizon, np.inf)
        return Qp(
            hessian=sparse.diags_array(np.concatenate(diagonal)),
            gradient=np.concatenate(gradient),
            equal=sparse.hstack([sparse.csr_array(-farm), sparse.eye_array(horizon)]),
            to=heeded * unchanged,
            rows=sparse.block_array([[way * stages.change, stages.same, rest] for way in (-1, 1)]),
            low=np.concatenate([-moved, moved]),
            high=np.full(2 * stages.size, np.inf),
            x_low=np.concatenate([each(-most), each(-np.inf), each(0.0), -free]),
            x_high=np.concatenate(
                [each(most), each(p["max_yaw_rate"] * _STAGE + 1e-4), each(0.9), free]
            ),
        )


class _Dispatch:
    def __init__(self, setting: Setting) -> None:
        self._setting, self._reach = setting, saturation.Reach(setting)
        self._weight, self._slow, self._damage = LowPass(), LowPass(), LowPass()
        self._shared = self._shortfall = 0.0

    def __call__(self, view: FarmView, kept: Array) -> Signals:
        setting, p, period = self._setting, self._setting.p, self._setting.period
        power, available = view.signals["power"], view.signals["available_power"]
        rated = setting.case.fleet.each("rated_power")
        reach = np.where(available > 0, np.minimum(self._reach(available, power), rated), 0)
        if view.step:
            change = saturation.quietened(setting, self._shared - view.power - self._shortfall)
            self._shortfall += change * period / (p["shortfall_time"] + period)
        else:
            self._shortfall = power.sum() - view.power
        total = max(view.reference[1] + self._shortfall, 0) if view.reference[1] > 0 else 0.0

        rate, spared = self._fatigue(view)
        weight = self._weight(available * kept * spared, p["share_time"], period) + 1e-3 * rated
        level = total / weight.sum()
        most = np.where(view.signals["saturated"] > 0, np.minimum(power, reach), reach)
        for _ in range(4):
            free = level * weight < most
            level += (total - np.minimum(level * weight, most).sum()) / max(weight[free].sum(), 1)
        self._shared = np.minimum(level * weight, most).sum()
        lacking = total - most.sum()
        short = np.minimum(reach + lacking / len(reach), rated)
        demand = np.minimum(level * weight, reach) if lacking < 0 else short
        return {"power_demand": demand, "damage_rate": rate}

    def _fatigue(self, view: FarmView) -> tuple[Array, Array]:
        case, period = self._setting.case, self._setting.period
        each = case.fleet.each
        force = view.signals["shaft_force"]
        if case.turbine.has_rotor:
            sway = view.signals["nod_acceleration"] * each("hub_height") / TOP_SLOPE
            force = force - each("tower_mass") * sway
        load = force / (each("half_rho_area") * each("rated_wind") ** 2)
        rate = self._damage((load - self._slow(load, 2, period)) ** 2 + 1e-8, 300, period) ** 2
        worn = np.log(rate * (case.spec.controller.fatigue_weights or 1)) / 4
        excess = self._setting.p["fatigue_weight"] * (worn - worn.mean())
        return rate, np.exp(-excess.clip(-0.4, 0.4))
