"""Smits's power controller, live, for a library built with `--bridge setpoints`."""

import sys

import numpy as np

import wakegen

PERIOD, REDISTRIBUTION_TIME, TRIM_TIME = 2.0, 2.0, 30.0  # s
RATED = 5e6  # W


def starting_level(power: np.ndarray, share: float) -> float:
    """The demand under which the turbines, none rising, give that share on average."""
    level = share
    for _ in range(4):
        if (power > level).any():
            level += (share - np.minimum(power, level).mean()) / np.mean(power > level)
    return level


class EqualSplit:
    def __init__(self) -> None:
        self.spread = self.trim = 0.0  # W for each turbine
        self.started = False

    def __call__(self, call: wakegen.FarmCall) -> None:
        power, saturated = call.samples["power"], call.samples["saturated"]
        now, coming = call.inputs["reference"][:2] / len(power)
        asked = call.setpoints["power_demand"] if self.started else power
        lacking = np.mean(saturated * np.maximum(asked - power, 0))
        error = now - power.mean()
        pull = PERIOD / (REDISTRIBUTION_TIME + PERIOD) * (lacking - self.spread)
        if not self.started:
            self.spread, pull = starting_level(power, coming) - coming, 0.0
        stuck = saturated.all() and error > 0
        self.spread = np.clip(self.spread + (min(pull, 0) if stuck else pull), 0, RATED - coming)
        if not (stuck or (saturated.any() and error > 0.01 * RATED)):
            step = PERIOD / TRIM_TIME * np.clip(error, -0.01 * RATED, 0.01 * RATED)
            self.trim = np.clip(self.trim + step, -0.05 * RATED, 0.05 * RATED)
        call.setpoints["power_demand"][:] = coming + self.spread + self.trim
        self.started = True


with wakegen.BridgeClient(*map(int, sys.argv[1:])) as bridge:
    bridge.serve(farm_loop=EqualSplit())
