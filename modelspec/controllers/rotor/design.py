"""What the turbine's blocks take their defaults from."""

from typing import Any

from modelspec.cases.case import Case
from modelspec.tuning.gains import placed_gains, tuned_gains

# For a parameter that was tuned together with the pitch gains.
WITH_GAINS: dict[str, Any] = {"since": 2, "needs_tuned_gains": True}


class Design:
    def __init__(self, case: Case) -> None:
        wanted = case.spec.controller
        self.turbine, self.by_speed = case.turbine, wanted.derates_by_speed
        self.follows_reference = case.has_reference
        self.is_plain = wanted.turbine_law == "plain"
        self.gains = (
            placed_gains(self.turbine)
            if self.is_plain
            else tuned_gains(self.turbine, self.by_speed)
        )

    def unless_plain(self, default: float) -> float:
        """Zero switches a feature off."""
        return 0.0 if self.is_plain else default
