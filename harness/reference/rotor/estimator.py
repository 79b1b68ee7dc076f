"""A rotor's filters and estimates in NumPy."""

from functools import cached_property

import numpy as np

from harness.reference.numbers import clip, slew
from harness.reference.turbine_step import Step, TurbineTwin
from modelspec import constants as c
from modelspec.physics.surface import TSR_RANGE, Surface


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
        online = (pitch < c.IDLING_PITCH) & (speed > c.IDLING_SPEED * turbine.cut_in_rotor_speed)
        online &= step.given["safety_stop"] == 0
        anemometer = clip(step.given["hub_wind"], *c.WINDS)
        unstalled = clip(speed * turbine.radius / TSR_RANGE[0], *c.WINDS)
        least = clip(speed * turbine.radius / TSR_RANGE[1], c.WINDS[0], unstalled)
        model, slow = step.before("_model_speed", speed), step.before("_slow_wind", anemometer)
        innovation = speed - model
        wind = clip(slow + p["wind_gain"] * innovation, least, unstalled)
        slow = clip(slow + step.interval * p["wind_integral_gain"] * innovation, least, unstalled)

        tsr = clip(speed * turbine.radius / wind, *TSR_RANGE)
        cp, ct = self._surfaces(tsr, pitch).T
        driving = turbine.half_rho_area * turbine.radius * wind**2 * cp / tsr
        model = model + step.interval * (driving - turbine.gear_ratio * torque) / turbine.inertia
        model = slew(model, speed, c.MODEL_SLACK * turbine.rated_rotor_speed)
        wind = np.where((wind < c.ON_FLOOR * least) & (anemometer < wind), anemometer, wind)
        wind = np.where(online & (anemometer <= unstalled), wind, anemometer)
        thrust, light = turbine.half_rho_area * wind**2 * ct, turbine.light_wind
        share = np.interp(wind, light.wind, light.share)
        available = share * turbine.power_per_wind_cubed * wind**3
        available = np.minimum(available, np.interp(wind, *turbine.near_rated))
        shaving = pitch - p["min_pitch"] + (thrust - p["thrust_limit"]) / turbine.thrust_per_pitch
        most = np.interp(wind / turbine.rated_wind, c.SHAVED_WINDS, [c.SHAVING, 0])
        shaving = clip(shaving, -c.SHAVING, most) * (
            online & (thrust > 0) & (p["thrust_limit"] > 0)
        )
        best = np.interp(wind, light.wind, light.extra_pitch)
        floors = step.smooth("_floors", np.array([best, shaving]), p["least_pitch_time"])
        step.put(
            _model_speed=np.where(online, model, speed),
            _slow_wind=np.where(online, slow, anemometer),
            least_pitch=floors.max(axis=0),
            wind_estimate=wind,
            thrust_estimate=online * thrust,
            available_power=online * available,
        )
