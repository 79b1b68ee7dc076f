"""Frequency support and the battery in NumPy."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from harness.loop.driver import Signals
from harness.reference.farm_view import FarmTwin, FarmView, LowPass, Setting
from harness.reference.numbers import clip
from harness.reference.turbine_step import Step, TurbineTwin
from modelspec import constants as c
from modelspec.arrays import Array
from modelspec.cases.case import Case
from modelspec.services import CHARGE, FREQUENCY


class _OfTheGrid(TurbineTwin):
    def __init__(self, case: Case, parameters: Mapping[str, float]) -> None:
        super().__init__(case, parameters)
        self._support: Any = case.support
        self._battery: Any = case.spec.battery


class Response(_OfTheGrid):
    blocks = ("grid_response",)
    gives = ("frequency_response", "frequency_lost", "grid_response_since")

    def __call__(self, step: Step) -> None:
        support, service, p = self._support, self._support.service, self._p
        below = support.nominal - step.given["local_frequency"]
        believed = np.abs(below) <= c.ABSURD_FREQUENCY * support.nominal
        if trigger := service.trigger:
            since = step.before("grid_response_since", trigger.rest) + step.interval
            fires = believed & (below >= trigger.threshold) & (since >= trigger.rest)
            since = step.keep("grid_response_since", np.minimum(since, trigger.rest) * ~fires)
            size = np.interp(since, [trigger.hold, trigger.hold + 1 / trigger.release], [1, 0])
        else:
            curve = support.curve
            if service.droop:
                span = max(p["frequency_capacity"], 1) / support.rated_power * p["frequency_droop"]
                curve = p["frequency_deadband"] + np.array([0, span * support.nominal]), [0, 1]
            size = np.interp(np.abs(below), *curve) * np.sign(below)
            size *= np.isin(np.sign(below), support.signs)
        smooth = step.smooth("_response", size * believed, p["frequency_lag"], 0)
        watts = smooth * p["frequency_gain"] * p["frequency_capacity"]
        step.put(frequency_response=watts, frequency_lost=1.0 * ~believed)


class BatteryDrive(_OfTheGrid):
    blocks = ("battery_drive",)
    gives = ("battery_demand", "battery_charge", "beyond_battery")

    def __call__(self, step: Step) -> None:
        battery, given = self._battery, step.given
        counted = step.before("battery_charge", self._p["battery_start"])
        charge = np.where(given["known_charge"] >= 0, given["known_charge"], counted)
        low, high = battery.min_charge, battery.max_charge
        most = np.interp(charge, [low, low + c.CHARGE_SPAN], [0, battery.power])
        least = np.interp(charge, [high - c.CHARGE_SPAN, high], [-battery.power, 0])
        wanted = given["battery_power"] + given.get("frequency_response", 0)
        wanted = np.minimum(wanted, given["export_room"])
        demand = clip(wanted, least, most)
        charge -= demand * battery.efficiency ** -np.sign(demand) * step.interval / battery.energy
        step.put(battery_demand=demand, battery_charge=charge, beyond_battery=wanted - demand)


class TurbineResponse(_OfTheGrid):
    blocks = ("turbine_response",)
    gives = ("support_power", "followed_demand")

    def __call__(self, step: Step) -> None:
        given, whole = step.given, step.given["frequency_response"]
        rest = given.get("beyond_battery", np.minimum(whole, given["export_room"]))
        up, down = clip(rest, 0, np.maximum(whole, 0)), clip(rest, np.minimum(whole, 0), 0)
        own, asked = up * given["share_up"] + down * given["share_down"], given["followed_demand"]
        usual = step.smooth("_usual_power", given["available_power"], c.BASELINE_TIME)
        demand = own + np.where((own < 0) & (usual < asked), usual, asked)
        most = np.where(given["turbine_state"] == 0, self._turbine.rated_power, asked)
        step.put(support_power=own, followed_demand=clip(demand, 0, most))


class StoredSpeed(_OfTheGrid):
    blocks = ("stored_speed",)
    gives = ("smooth_generator_speed", "lent_speed")

    def __call__(self, step: Step) -> None:
        turbine, speed = self._turbine, step.given["smooth_generator_speed"]
        owed = step.before("owed_energy", 0 * speed)
        lacking = turbine.gear_ratio * np.sqrt(2 * owed / turbine.inertia)
        whole = np.where(owed > 0, np.hypot(speed, lacking), speed)
        torque = np.where(owed > 0, step.before("usual_torque", 0), step.given["torque_demand"])
        step.put(smooth_generator_speed=whole, lent_speed=whole - speed, torque_demand=torque)


class StoredEnergy(_OfTheGrid):
    blocks = ("stored_energy",)
    gives = ("support_power", "smooth_generator_speed", "owed_energy", "usual_torque")

    def __call__(self, step: Step) -> None:
        p, given, efficiency = self._p, step.given, self._turbine.generator_efficiency
        own, lent, usual = given["support_power"], given["lent_speed"], given["torque_demand"]
        speed = step.smooth("_drawn_speed", given["generator_speed"], p["power_filter_time"])
        speed, owed = np.maximum(speed, 1e-3), step.before("owed_energy", 0)
        had_no_room = step.before("_had_no_room", 0)
        step.keep("_had_no_room", np.where(own > 0, had_no_room, given["saturated"]))
        room = np.interp(speed / (speed + lent), [c.SLOWEST, c.SLOWEST + c.GUARD_SPAN], [0, 1])
        spends = ((owed > 0) | (had_no_room * own > 0)) & (given["turbine_state"] == 0) & (room > 0)
        repaid = p["frequency_recovery"] * p["frequency_capacity"] * given["share_up"]
        repaid *= given["grid_response_since"] > self._support.service.trigger.pause
        extra = room * own - repaid
        shaft = np.minimum(usual * (speed + lent), (given["followed_demand"] - own) / efficiency)
        step.put(
            owed_energy=spends * np.maximum(owed + step.interval * extra / efficiency, 0),
            support_power=np.where(spends, extra, own),
            torque_demand=np.where(spends, (shaft + extra / efficiency) / speed, usual),
            smooth_generator_speed=given["smooth_generator_speed"] - lent,
            usual_torque=usual,
        )


def _beyond_battery(setting: Setting) -> float:
    battery = setting.case.spec.battery
    return max(setting.p["frequency_capacity"] - (battery.power if battery else 0), 0)


class Shares(FarmTwin):
    blocks = ("response_shares",)
    gives = ("power",)

    def __init__(self, setting: Setting) -> None:
        self._setting, self._smooth = setting, LowPass()

    def __call__(self, view: FarmView) -> Signals:
        signals = view.signals
        power = signals["power"] - signals["support_power"]
        room = signals["available_power"] - (signals["power_demand"] if view.step else power)
        both = np.maximum([power, room], 0)
        usual, room = self._smooth(both, c.HANDING_TIME, self._setting.period)
        down = usual / max(usual.sum(), 1)
        up = room / max(room.sum(), _beyond_battery(self._setting), 1)
        shares = {"share_up": up + (1 - up.sum()) * down, "share_down": down}
        return shares | {"power": power, "local_frequency": signals[FREQUENCY]}


class Baseline(FarmTwin):
    blocks = ("baseline",)
    gives = ("reference",)

    def __init__(self, setting: Setting) -> None:
        self._setting, self._smooth, self._recharge = setting, LowPass(), 0.0

    def __call__(self, view: FarmView) -> Signals:
        p, support, reference = self._setting.p, self._setting.case.support, view.reference
        available = self._smooth(view.available, c.BASELINE_TIME, self._setting.period)
        if support and 1 in support.signs:
            reserve = p["frequency_reserve"] * _beyond_battery(self._setting)
            most = p["power_limit"] - p["frequency_capacity"] * support.service.is_firm
            reference = reference.clip(max=min(most, available - reserve if reserve else most))
        reference, results = reference.clip(min=0), {}
        if self._setting.case.spec.battery:
            results = {"battery_power": self._battery_power(view, reference[0])}
            results["known_charge"] = view.signals[CHARGE]
            reference = (reference + self._recharge).clip(min=0)
        room = p["power_limit"] - min(reference[0], max(available, view.power))
        return results | {"reference": reference, "export_room": np.array(room)}

    def _battery_power(self, view: FarmView, target: float) -> Array:
        case, p, charge = self._setting.case, self._setting.p, view.signals["battery_charge"][0]
        battery, support = case.spec.battery, case.support
        assert battery
        capacity, response = (
            p.get("frequency_capacity", 0),
            view.signals.get("frequency_response", 0),
        )
        if abs(np.mean(response)) <= c.BUSY * capacity:
            share = (p["battery_aim"] - charge) * battery.energy / battery.power / c.RECHARGE_TIME
            self._recharge = battery.power * np.clip(share, -c.MOST_RECHARGE, c.MOST_RECHARGE)
        spare, promised = dict.fromkeys((1, -1), battery.power), min(capacity, battery.power)
        for sign in support.signs if support else ():
            assert support
            kept = promised * support.service.endurance / battery.efficiency / battery.energy
            left = sign * (charge - (battery.min_charge if sign > 0 else battery.max_charge)) - kept
            spare[sign] = (battery.power - promised) * np.clip(left / c.CHARGE_SPAN, 0, 1)
        missed = target - view.power if case.has_reference else -self._recharge
        return clip(missed, min(-spare[-1], -self._recharge), max(spare[1], -self._recharge))
