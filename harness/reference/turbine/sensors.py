"""Which measurements can be trusted, and what stands in for the rest, as docs/safety.md says."""

import numpy as np

from harness.compiled import Record, Records, inner, record, records
from modelspec.modelling.controller import Controller
from modelspec.signals import BLADE_MOMENTS, MEASUREMENTS, plausible_ranges

_FLAGS = ("told", "may_freeze", "plausible", "stuck", "frozen", "trusted")
_SENSOR = record(
    *("reading", "last", "held"),  # the third is what the laws get
    *("low", "high", "jump"),
    "still",  # s
    **dict.fromkeys(_FLAGS, bool),
)
# Of each turbine.
FINDINGS: dict[str, type] = dict.fromkeys(("wired", "has_speed", "implausible", "distrusted"), bool)
FINDINGS |= dict.fromkeys(("wind_then", "doubts"), float)
_place = list(MEASUREMENTS).index
GENERATOR, _ROTOR, PITCH = _place("generator_speed"), _place("rotor_speed"), _place("pitch")
_TORQUE, _POWER, _WIND = _place("generator_torque"), _place("power"), _place("hub_wind")
VANE, _NACELLE = _place("yaw_error"), _place("nacelle_angle")


def make_sensors(controller: Controller) -> Records:
    """A row for each turbine, of all `MEASUREMENTS`. One that is not checked reads 0."""
    case, p = controller.case, controller.values
    turbine, step, ranges = case.turbine, case.spec.scenario.step, plausible_ranges(case.turbine)
    jump = (0.1 + 0.4 * step) * turbine.rated_generator_speed
    jumps = {"generator_speed": jump, "rotor_speed": jump / turbine.gear_ratio}
    jumps["pitch"] = 0.1 + 2 * p["max_pitch_rate"] * step
    unused = ("azimuth", *BLADE_MOMENTS) if p.get("ipc_gain") == 0 else ()
    sensors = records((case.count, len(MEASUREMENTS)), _SENSOR, last=np.nan)
    for column, (name, channel) in zip(sensors.T, MEASUREMENTS.items(), strict=True):
        is_checked = name in controller.checked_measurements
        column["low"], column["high"] = ranges[name]
        column["jump"] = jumps.get(name, np.inf) if turbine.has_rotor else np.inf
        column["told"] = is_checked and name not in unused
        column["may_freeze"] = is_checked and channel.since == 1
    return sensors


@inner
def lasted(total: float, time: float, step: float) -> bool:
    return total > time - 0.3 * step


@inner
def check(s: Records, t: Record, p: Record) -> None:
    """`s` are the sensors of turbine `t`, which has its last commands if it has `started`."""
    for k in range(len(s)):
        each = s[k]
        if each.reading == each.last:
            each.still += p.interval
        else:
            each.still, each.stuck = 0.0, abs(each.reading - each.last) > each.jump
        each.plausible = each.low <= each.reading <= each.high
        each.frozen = each.may_freeze and lasted(each.still, p.frozen_time, p.interval)
        each.trusted = each.plausible and not each.stuck
    asked, turned = abs(t.yaw_rate) * p.interval, abs(s[_NACELLE].reading - s[_NACELLE].last)
    _distrust(s[VANE], s[VANE].frozen and asked > 0 and turned > asked / 2)
    if p.has_rotor:
        _check_pitch(s[PITCH], t, p)
        _check_speeds(s, t, p.turbine)
        _check_speed_lives(s, t, p.turbine)
        _check_generator(s, t, p.turbine)
    t.implausible = t.distrusted = False
    for k in range(len(s)):
        each = s[k]
        if each.trusted and (k >= _WIND or not p.has_rotor):  # the rest are held above
            each.held = each.reading
        each.last = each.reading
        t.implausible |= each.told and not each.plausible
        t.distrusted |= each.stuck and each.plausible


@inner
def _distrust(sensor: Record, is_wrong: bool) -> None:
    if is_wrong and sensor.trusted:
        sensor.stuck, sensor.trusted = True, False


@inner
def _check_pitch(pitch: Record, t: Record, p: Record) -> None:
    asked = t.pitch_demand + t.pitch_offset_1 if t.started else p.max_pitch
    _distrust(pitch, pitch.frozen and abs(pitch.reading - asked) > 0.035 and pitch.reading < 1.4)
    pitch.held = pitch.reading if pitch.trusted else asked


@inner
def _check_speeds(s: Records, t: Record, turbine: Record) -> None:
    generator, rotor, torque = s[GENERATOR], s[_ROTOR], s[_TORQUE]
    fast, geared = generator.reading, turbine.gear_ratio * rotor.reading
    t.wired |= geared != 0
    one_frozen = (generator.frozen or rotor.frozen) and generator.still != rotor.still
    apart = abs(fast - geared) / turbine.rated_generator_speed > (0.02 if one_frozen else 0.1)
    if apart and t.wired and generator.trusted and rotor.trusted:
        if one_frozen:
            generator_wins = generator.still < rotor.still
        elif s[_POWER].trusted and torque.trusted and torque.reading >= turbine.rated_torque / 10:
            electrical = s[_POWER].reading / (turbine.generator_efficiency * torque.reading)
            generator_wins = abs(fast - electrical) < abs(geared - electrical)
        else:
            generator_wins = fast > geared
        _distrust(rotor if generator_wins else generator, True)
    has_rotor = rotor.trusted and t.wired
    t.has_speed = generator.trusted or has_rotor
    if t.has_speed:
        generator.held = fast if generator.trusted else geared
        rotor.held = (geared if has_rotor else fast) / turbine.gear_ratio


@inner
def _check_speed_lives(s: Records, t: Record, turbine: Record) -> None:
    if not t.has_speed:
        return
    wind, power, torque, speed = s[_WIND], s[_POWER], s[_TORQUE], s[GENERATOR].held
    source = s[GENERATOR] if s[GENERATOR].trusted else s[_ROTOR]
    if not source.frozen:
        t.wind_then = wind.reading
    expected = turbine.generator_efficiency * torque.reading * speed
    by_power = power.still == 0 and power.trusted and torque.trusted
    by_power &= _off(power.reading, expected, turbine.rated_power)
    by_wind = wind.still == 0 and abs(wind.reading - t.wind_then) > 1
    doubted = source.frozen and speed > turbine.rated_generator_speed / 5 and (by_power or by_wind)
    t.doubts = t.doubts + 1 if doubted else 0.0
    _distrust(source, t.doubts >= 3)


@inner
def _check_generator(s: Records, t: Record, turbine: Record) -> None:
    torque, power, speed, rated = s[_TORQUE], s[_POWER], s[GENERATOR].held, turbine.rated_power
    watts = turbine.generator_efficiency * speed  # for each N m
    asked = t.torque_demand if t.started or not torque.trusted else torque.reading
    if t.has_speed:
        ignores = torque.frozen and _off(torque.reading, asked, turbine.rated_torque)
        _distrust(torque, ignores and torque.reading > 0.02 * turbine.rated_torque)
        if torque.trusted and power.trusted:
            is_torque = abs(torque.reading - asked) * watts > abs(power.reading - asked * watts)
            worse, expected = torque if is_torque else power, torque.reading * watts
            _distrust(
                worse,
                _off(power.reading, expected, rated)
                if worse.frozen
                else _far(power.reading, expected, rated),
            )
        elif power.frozen and power.reading > 0.02 * rated:
            _distrust(power, _off(power.reading, asked * watts, rated))
    if torque.trusted:
        torque.held = torque.reading
    elif t.has_speed:
        from_power = power.trusted and speed > turbine.rated_generator_speed / 5
        torque.held = power.reading / watts if from_power else asked
    if power.trusted:
        power.held = power.reading
    elif t.has_speed:
        power.held = watts * (torque.reading if torque.trusted else asked)


@inner
def _off(a: float, b: float, rated: float) -> bool:
    return abs(a - b) > 0.025 * max(abs(a), abs(b)) + 0.001 * rated


@inner
def _far(a: float, b: float, rated: float) -> bool:
    return abs(a - b) > 0.1 * max(abs(a), abs(b)) + 0.01 * rated
