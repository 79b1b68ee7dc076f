"""A rotor's filters and estimates."""

from harness.compiled import Record, Records, clip, compiled, inner
from harness.reference.turbine.elements import (
    Call,
    before,
    look_up,
    ramp,
    slew,
    smooth,
)
from harness.reference.turbine.twin import CompiledTwin
from modelspec import constants as c
from modelspec.arrays import Array
from modelspec.physics.surface import CELLS, PITCH_RANGE, TSR_RANGE


@compiled
def _estimate(turbines: Records, given: Records) -> None:
    p = given[0]
    for k in range(len(turbines)):
        t = turbines[k]
        call, lag = Call(t.first != 0, p.interval), p.filter_time
        t.smooth_generator_speed = smooth(call, t.smooth_generator_speed, t.generator_speed, lag)
        t.smooth_generator_torque = smooth(call, t.smooth_generator_torque, t.generator_torque, lag)
        t.smooth_pitch = smooth(call, t.smooth_pitch, t.pitch, lag)
        _wind_and_thrust(call, t, p)


@inner
def _wind_and_thrust(call: Call, t: Record, p: Record) -> None:
    turbine, pitch = p.turbine, t.smooth_pitch
    speed = t.smooth_generator_speed / turbine.gear_ratio
    turns = speed > c.IDLING_SPEED * turbine.cut_in_rotor_speed
    online = pitch < c.IDLING_PITCH and turns and t.safety_stop == 0
    anemometer, tip_speed = clip(t.hub_wind, *c.WINDS), speed * turbine.radius
    unstalled = clip(tip_speed / TSR_RANGE[0], *c.WINDS)
    least = clip(tip_speed / TSR_RANGE[1], c.WINDS[0], unstalled)
    model, slow = before(call, t.model_speed, speed), before(call, t.slow_wind, anemometer)
    innovation = speed - model
    wind = clip(slow + p.wind_gain * innovation, least, unstalled)
    slow = clip(slow + p.interval * p.wind_integral_gain * innovation, least, unstalled)

    tsr = clip(tip_speed / wind, *TSR_RANGE)
    cp, ct = on_surface(turbine.cp, tsr, pitch), on_surface(turbine.ct, tsr, pitch)
    driving = turbine.half_rho_area * turbine.radius * wind * wind * cp / tsr
    model += (
        p.interval * (driving - turbine.gear_ratio * t.smooth_generator_torque) / turbine.inertia
    )
    model = slew(model, speed, c.MODEL_SLACK * turbine.rated_rotor_speed)
    t.model_speed, t.slow_wind = (model, slow) if online else (speed, anemometer)
    if not online or anemometer > unstalled or (wind < c.ON_FLOOR * least and anemometer < wind):
        wind = anemometer
    t.wind_estimate = wind
    t.thrust_estimate = thrust = online * turbine.half_rho_area * wind * wind * ct
    greedy = look_up(wind, turbine.light_share) * turbine.power_per_wind_cubed * wind * wind * wind
    t.available_power = online * min(greedy, look_up(wind, turbine.near_rated))

    shaving = 0.0
    if thrust > 0 and p.thrust_limit > 0:
        shaving = pitch - p.min_pitch + (thrust - p.thrust_limit) / turbine.thrust_per_pitch
        most = c.SHAVING * (1 - ramp(wind / turbine.rated_wind, *c.SHAVED_WINDS))
        shaving = clip(shaving, -c.SHAVING, most)
    t.for_power = smooth(call, t.for_power, look_up(wind, turbine.light_pitch), p.least_pitch_time)
    t.for_thrust = smooth(call, t.for_thrust, shaving, p.least_pitch_time)
    t.least_pitch = max(t.for_power, t.for_thrust)


@inner
def on_surface(patches: Array, tsr: float, pitch: float) -> float:
    (row, x), (column, y) = _cell(tsr, *TSR_RANGE), _cell(pitch, *PITCH_RANGE)
    value = 0.0
    for i in range(3, -1, -1):
        term = 0.0
        for j in range(3, -1, -1):
            term = term * y + patches[row, column, i, j]
        value = value * x + term
    return value


@inner
def _cell(value: float, low: float, high: float) -> tuple[int, float]:
    """And how far from its middle. Not even a NaN leads outside the table."""
    width, value = (high - low) / CELLS, clip(value, low, high)
    cell = min(int((value - low) / width), CELLS - 1) if value > low else 0
    return cell, value - low - (cell + 0.5) * width


class Estimator(CompiledTwin):
    blocks, law = ("filters", "estimator"), _estimate
    reads = "generator_speed generator_torque pitch hub_wind safety_stop"
    keeps = "model_speed slow_wind for_power for_thrust"
    gives = (
        *("smooth_generator_speed", "smooth_generator_torque", "smooth_pitch"),
        *("wind_estimate", "thrust_estimate", "available_power", "least_pitch"),
    )
