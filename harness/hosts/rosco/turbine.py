"""What the farm step is told of a turbine that runs ROSCO.

ROSCO sends neither its pitch nor its estimate of the wind, so the samples come from what it does
send: the anemometer, the vane, the blades' root moments and the power.
"""

import cmath
import math
from collections.abc import Callable

from harness.hosts.rosco.messages import Request
from modelspec.arrays import Array
from modelspec.physics.turbine import Turbine

SAMPLES = (
    *("power", "available_power", "saturated", "wind_estimate", "thrust_estimate"),
    *("wind_angle", "misalignment", "generator_speed", "hub_wind", "nacelle_angle", "yaw_error"),
)
_WIND_LAG, _THRUST_LAG, _VANE_LAG = 10.0, 2.0, 30.0  # s
_SHORT = 0.97  # of the power that it may give; below this the wind is the limit
_LEVER = 2 / 3  # of the radius, for thrust that grows in proportion to it


class RoscoTurbine:
    def __init__(self, turbine: Turbine, greedy_power: Callable[[float], Array]) -> None:
        self._turbine, self._greedy_power = turbine, greedy_power
        self.last: Request | None = None
        self.heard_at: float | None = None  # on the farm's clock, s
        self.power_limit = turbine.rated_power  # W, as it was last told
        self.times: list[float] = []
        self.powers: list[float] = []
        self._wind = self._thrust = 0.0
        self._direction = 0j
        self._saturated = False

    def take(self, request: Request) -> None:
        interval = max(request.time - self.last.time, 0.0) if self.last else math.inf

        def share(lag: float) -> float:
            return -math.expm1(-interval / lag)

        thrust = request.root_moments / (_LEVER * self._turbine.radius)
        direction = cmath.rect(1.0, request.nacelle_angle + request.yaw_error)
        self._wind += share(_WIND_LAG) * (request.hub_wind - self._wind)
        self._thrust += share(_THRUST_LAG) * (thrust - self._thrust)
        self._direction += share(_VANE_LAG) * (direction - self._direction)
        self._saturated = request.power < _SHORT * self.power_limit
        self.last = request
        while self.times and self.times[-1] >= request.time:  # its run has started again
            self.times.pop()
            self.powers.pop()
        self.times.append(request.time)
        self.powers.append(request.power)

    def sample(self, is_online: bool) -> dict[str, float]:
        last, angle = self.last, cmath.phase(self._direction)
        if not (last and is_online):
            idle = {"saturated": 1.0, "wind_angle": angle, "wind_estimate": self._wind}
            return dict.fromkeys(SAMPLES, 0.0) | idle
        available = max(float(self._greedy_power(self._wind)), last.power)
        wind = max(self._wind, (max(last.power, 0) / self._turbine.power_per_wind_cubed) ** (1 / 3))
        return {name: getattr(last, name, 0.0) for name in SAMPLES} | {
            "available_power": available,
            "saturated": float(self._saturated),
            "wind_estimate": wind,
            "thrust_estimate": self._thrust,
            "wind_angle": angle,
            "misalignment": math.remainder(last.nacelle_angle - angle, 2 * math.pi),
        }
