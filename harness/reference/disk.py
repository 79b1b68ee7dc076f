"""The actuator disk in NumPy."""

import numpy as np

from harness.reference.numbers import clip
from harness.reference.turbine_step import Step, TurbineTwin


class Disk(TurbineTwin):
    blocks = ("actuator_disk",)
    gives = ("disk_wind", "wind_estimate", "thrust_estimate", "available_power", "saturated")

    def __call__(self, step: Step) -> None:
        given, dynamic = step.given, self._turbine.half_rho_area
        through = np.maximum(given["hub_wind"] * np.cos(given["misalignment"]), 0.5)
        local_ct = clip(given["shaft_force"] / (dynamic * through**2), 0, 2)
        induction = local_ct / (4 + local_ct)
        free = through / (1 - induction)
        wanted = given.get("thrust_command", given["power_demand"] / (dynamic * through**3))
        step.put(
            disk_wind=through,
            wind_estimate=free,
            thrust_estimate=given["shaft_force"],
            available_power=16 / 27 * dynamic * free**3,
            saturated=1.0 * (wanted >= 2),
            disk_thrust_demand=np.minimum(wanted, 2),
        )
