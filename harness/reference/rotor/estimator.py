"""A rotor's filters and estimates in NumPy."""

from functools import cached_property

import numpy as np

from harness.reference.numbers import clip, slew
from harness.reference.turbine_step import Step, TurbineTwin
from modelspec.physics.surface import Surface


class Estimator(TurbineTwin):
    blocks = ("filters", "estimator")
    gives = (
        *("smooth_generator_speed", "smooth_generator_torque", "smooth_pitch"),
        *("wind_estimate", "thrust_estimate", "available_power", "least_pitch"),
    )

    @cached_property
    def _surfaces(self) -> Surface:
        return Surface(np.dstack([self._turbine.cp.coefficients, self._turbine.ct.coefficients]))

    def __call__(self, step: Step) -> None:
        turbine, p = self._turbine, self._p
        generator_speed, torque, pitch = (
            step.smooth(f"smooth_{name}", step.given[name], p["filter_time"])
            for name in ("generator_speed", "generator_torque", "pitch")
        )
        speed = generator_speed / turbine.gear_ratio
        online = (pitch < 0.9) & (speed > turbine.cut_in_rotor_speed / 2)
        online &= step.given["safety_stop"] == 0
        anemometer = clip(step.given["hub_wind"], 1, 45)
        unstalled = clip(speed * turbine.radius / 2, 1, 45)
        least = clip(speed * turbine.radius / 20, 1, unstalled)
        model_speed, slow_wind = (
            step.before("_model_speed", speed),
            step.before("_slow_wind", anemometer),
        )
        innovation = speed - model_speed
        wind = clip(slow_wind + p["wind_gain"] * innovation, least, unstalled)

        tsr = clip(speed * turbine.radius / wind, 2, 20)
        cp, ct = self._surfaces(tsr, pitch).T
        driving = turbine.half_rho_area * turbine.radius * wind**2 * cp / tsr
        net_torque = driving - turbine.gear_ratio * torque
        model_speed = model_speed + step.interval * net_torque / turbine.inertia
        model_speed = slew(model_speed, speed, 0.2 * turbine.rated_rotor_speed)
        slow_wind = clip(
            slow_wind + step.interval * p["wind_integral_gain"] * innovation, least, unstalled
        )
        wind = np.where((wind < 1.02 * least) & (anemometer < wind), anemometer, wind)
        wind = np.where(online & (anemometer <= unstalled), wind, anemometer)
        thrust = turbine.half_rho_area * wind**2 * ct
        light = turbine.light_wind
        share = np.interp(wind, light.wind, light.share)
        available = share * turbine.power_per_wind_cubed * wind**3
        available = np.minimum(available, np.interp(wind, *turbine.near_rated))
        shaving = pitch - p["min_pitch"] + (thrust - p["thrust_limit"]) / turbine.thrust_per_pitch
        most = np.interp(wind / turbine.rated_wind, [1.25, 1.5], [0.15, 0])
        shaving = clip(shaving, -0.15, most) * (online & (thrust > 0) & (p["thrust_limit"] > 0))
        best = np.interp(wind, light.wind, light.extra_pitch)
        floors = step.smooth("_floors", np.array([best, shaving]), p["least_pitch_time"])
        step.put(
            _model_speed=np.where(online, model_speed, speed),
            _slow_wind=np.where(online, slow_wind, anemometer),
            least_pitch=floors.max(axis=0),
            wind_estimate=wind,
            thrust_estimate=online * thrust,
            available_power=online * available,
        )
