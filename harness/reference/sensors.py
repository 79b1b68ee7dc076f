"""Which measurements can be trusted, and what stands in for the rest, as docs/safety.md says."""

from collections.abc import Mapping

import numpy as np

from harness.loop.driver import Signals
from modelspec.arrays import Array
from modelspec.modelling.controller import Controller
from modelspec.signals import BLADE_MOMENTS, MEASUREMENTS, plausible_ranges

_SPEEDS = ("generator_speed", "rotor_speed")


def lasted(total: Array, time: float, step: float) -> Array:
    return total > time - 0.3 * step


class SensorChecks:
    """After a call, `implausible`, `distrusted` and `has_speed` tell of each turbine."""

    def __init__(self, controller: Controller) -> None:
        case, self._p = controller.case, controller.values
        self._turbine, self._step = case.turbine, case.spec.scenario.step
        self._names, self._has_rotor = controller.checked_measurements, case.turbine.has_rotor
        ranges = plausible_ranges(case.turbine)
        self._low, self._high = np.array([ranges[name] for name in self._names]).T[..., None]
        jump = (0.1 + 0.4 * self._step) * case.turbine.rated_generator_speed
        jumps = {
            "generator_speed": jump,
            "rotor_speed": jump / case.turbine.gear_ratio,
            "pitch": 0.1 + 2 * self._p["max_pitch_rate"] * self._step,
        }
        self._jumps = np.array(
            [[jumps.get(n, np.inf) if self._has_rotor else np.inf] for n in self._names]
        )
        shape = (len(self._names), case.count)
        self._last, self._held = np.full(shape, np.nan), np.zeros(shape)
        self._still, self._stuck = np.zeros(shape), np.zeros(shape, bool)
        self._plausible = np.ones(shape, bool)
        self._row = {name: row for row, name in enumerate(self._names)}
        unused = ("azimuth", *BLADE_MOMENTS) if self._p.get("ipc_gain") == 0 else ()
        self._told = np.array([name not in unused for name in self._names])
        self._may_freeze = np.array([[MEASUREMENTS[name].since == 1] for name in self._names])
        self._wired = np.zeros(case.count, bool)
        self._wind_then, self._doubts = np.zeros((2, case.count))
        self.has_speed = np.ones(case.count, bool)

    @property
    def implausible(self) -> Array:
        return np.asarray(~self._plausible[self._told].all(axis=0))

    @property
    def distrusted(self) -> Array:
        return np.asarray((self._stuck & self._plausible).any(axis=0))

    def trusts(self, name: str) -> Array:
        return self._plausible[self._row[name]] & ~self._stuck[self._row[name]]

    def __call__(self, measured: Mapping[str, Array], demanded: Signals | None) -> Signals:
        """The sound values, which the caller may correct in place. `demanded` is None at first."""
        rows = np.array([measured[name] for name in self._names])
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            same = rows == self._last
            self._still = (self._still + self._step) * same
            self._stuck = np.where(same, self._stuck, np.abs(rows - self._last) > self._jumps)
            self._plausible = (rows >= self._low) & (rows <= self._high)
            frozen = lasted(self._still, self._p["frozen_time"], self._step) & self._may_freeze
            self._frozen, self._any_frozen = (
                dict(zip(self._names, frozen, strict=True)),
                frozen.any(),
            )
            if demanded and self._any_frozen:
                self._check_vane(measured, demanded)
            stand_ins = self._check_rotor(measured, demanded) if self._has_rotor else {}
        self._last = rows
        self._held = np.where(self._plausible & ~self._stuck, rows, self._held)
        for name, values in stand_ins.items():
            self._held[self._row[name]] = values
        return dict(zip(self._names, self._held, strict=True))

    def _distrust(self, name: str, where: Array) -> None:
        self._stuck[self._row[name]] |= where & self.trusts(name)

    def _check_vane(self, given: Mapping[str, Array], demanded: Signals) -> None:
        asked = np.abs(demanded["yaw_rate"]) * self._step
        turned = np.abs(given["nacelle_angle"] - self._last[self._row["nacelle_angle"]])
        self._distrust("yaw_error", self._frozen["yaw_error"] & (asked > 0) & (turned > asked / 2))

    def _check_rotor(self, given: Mapping[str, Array], demanded: Signals | None) -> Signals:
        if self._is_plainly_sound(given):
            return {}
        pitch = given["pitch"]
        asked: Array | float = self._p["max_pitch"]
        if demanded:
            asked = demanded["pitch_demand"] + demanded["pitch_offset_1"]
        astray = (np.abs(pitch - asked) > 0.035) & (pitch < 1.4)
        self._distrust("pitch", self._frozen["pitch"] & astray)
        speeds = self._check_speeds(given)
        self._check_speed_lives(given, speeds["generator_speed"])
        electrical = self._check_generator(given, speeds["generator_speed"], demanded)
        return speeds | electrical | {"pitch": np.where(self.trusts("pitch"), pitch, asked)}

    def _is_plainly_sound(self, given: Mapping[str, Array]) -> bool:
        """Nearly every call is, and then the rules below would change nothing."""
        if (
            self._any_frozen
            or self._stuck.any()
            or not (self._plausible.all() and self._wired.all())
        ):
            return False
        turbine, speed = self._turbine, given["generator_speed"]
        expected = turbine.generator_efficiency * given["generator_torque"] * speed
        apart = np.abs(speed - turbine.gear_ratio * given["rotor_speed"])
        if (apart > 0.1 * turbine.rated_generator_speed).any() or _far(
            given["power"], expected, turbine.rated_power
        ).any():
            return False
        self._wind_then, self._doubts = given["hub_wind"], np.zeros_like(speed)
        self.has_speed = self._wired.copy()
        return True

    def _check_speeds(self, given: Mapping[str, Array]) -> Signals:
        turbine = self._turbine
        generator, rotor = given["generator_speed"], turbine.gear_ratio * given["rotor_speed"]
        self._wired |= rotor != 0
        still = [self._still[self._row[name]] for name in _SPEEDS]
        one_frozen = (self._frozen[_SPEEDS[0]] | self._frozen[_SPEEDS[1]]) & (still[0] != still[1])
        gap = np.abs(generator - rotor) / turbine.rated_generator_speed
        parted = gap > np.where(one_frozen, 0.02, 0.1)
        parted &= self._wired & self.trusts(_SPEEDS[0]) & self.trusts(_SPEEDS[1])
        torque = given["generator_torque"]
        electrical = given["power"] / (turbine.generator_efficiency * torque)
        loaded = self.trusts("power") & self.trusts("generator_torque")
        loaded &= torque >= turbine.rated_torque / 10
        nearer = np.abs(generator - electrical) < np.abs(rotor - electrical)
        generator_wins = np.select(
            [one_frozen, loaded], [still[0] < still[1], nearer], generator > rotor
        )
        self._distrust("rotor_speed", parted & generator_wins)
        self._distrust("generator_speed", parted & ~generator_wins)

        has_generator, has_rotor = self.trusts(_SPEEDS[0]), self.trusts(_SPEEDS[1]) & self._wired
        self.has_speed = has_generator | has_rotor
        held = [self._held[self._row[name]] for name in _SPEEDS]
        at_rotor = np.where(has_rotor, rotor, generator) / turbine.gear_ratio
        return {
            "generator_speed": np.select([has_generator, has_rotor], [generator, rotor], held[0]),
            "rotor_speed": np.where(self.has_speed, at_rotor, held[1]),
        }

    def _check_speed_lives(self, given: Mapping[str, Array], speed: Array) -> None:
        turbine, wind, live = self._turbine, given["hub_wind"], self.has_speed
        on_generator = self.trusts("generator_speed")
        frozen = np.where(on_generator, *(self._frozen[name] for name in _SPEEDS))
        self._wind_then = np.where(live & ~frozen, wind, self._wind_then)
        moves = {name: self._still[self._row[name]] == 0 for name in ("power", "hub_wind")}
        expected = turbine.generator_efficiency * given["generator_torque"] * speed
        by_power = moves["power"] & self.trusts("power") & self.trusts("generator_torque")
        by_power &= _off(given["power"], expected, turbine.rated_power)
        by_wind = moves["hub_wind"] & (np.abs(wind - self._wind_then) > 1)
        doubted = frozen & (speed > turbine.rated_generator_speed / 5) & (by_power | by_wind)
        self._doubts = np.where(live, (self._doubts + 1) * doubted, self._doubts)
        self._distrust("generator_speed", live & (self._doubts >= 3))
        self._distrust("rotor_speed", live & (self._doubts >= 3) & ~on_generator)

    def _check_generator(
        self, given: Mapping[str, Array], speed: Array, demanded: Signals | None
    ) -> Signals:
        turbine, frozen, live = self._turbine, self._frozen, self.has_speed
        torque, power, rated = given["generator_torque"], given["power"], turbine.rated_power
        watts = turbine.generator_efficiency * speed  # for each N m
        asked = (
            demanded["torque_demand"]
            if demanded
            else np.where(self.trusts("generator_torque"), torque, 0)
        )
        ignores = (torque > 0.02 * turbine.rated_torque) & _off(torque, asked, turbine.rated_torque)
        self._distrust("generator_torque", live & frozen["generator_torque"] & ignores)

        has_torque = self.trusts("generator_torque")
        torque_is_worse = np.abs(torque - asked) * watts > np.abs(power - asked * watts)
        suspect = np.where(torque_is_worse, frozen["generator_torque"], frozen["power"])
        parted = np.where(
            suspect, _off(power, torque * watts, rated), _far(power, torque * watts, rated)
        )
        parted &= live & has_torque & self.trusts("power")
        alone = ~has_torque & frozen["power"] & (power > 0.02 * rated)
        self._distrust("generator_torque", parted & torque_is_worse)
        self._distrust(
            "power", parted & ~torque_is_worse | live & alone & _off(power, asked * watts, rated)
        )

        has_torque, has_power = self.trusts("generator_torque"), self.trusts("power")
        from_power = has_power & (speed > turbine.rated_generator_speed / 5)
        held = [self._held[self._row[name]] for name in ("generator_torque", "power")]
        from_torque = watts * np.where(has_torque, torque, asked)
        return {
            "generator_torque": np.select(
                [has_torque, ~live, from_power], [torque, held[0], power / watts], asked
            ),
            "power": np.select([has_power, live], [power, from_torque], held[1]),
        }


def _off(a: Array, b: Array, rated: float) -> Array:
    return np.abs(a - b) > 0.025 * np.maximum(np.abs(a), np.abs(b)) + 0.001 * rated


def _far(a: Array, b: Array, rated: float) -> Array:
    return np.abs(a - b) > 0.1 * np.maximum(np.abs(a), np.abs(b)) + 0.01 * rated
