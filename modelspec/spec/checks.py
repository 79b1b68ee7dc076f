"""The `[budget]` and `[checks]` sections."""

from typing import Literal

from modelspec.limits import CABLE_TURNS
from modelspec.spec.section import Count, Number, Section, key


class BudgetSpec(Section):
    farm_step: Number | None = key(None, "s; the farm period if left out", gt=0)
    turbine_step: Number = key(1e-3, "s", gt=0)
    flash: Count | None = key(None, "Bytes, on a microcontroller", gt=0)
    ram: Count | None = key(None, "Bytes with the stack, on a microcontroller", gt=0)
    farm_step_instructions: Count | None = key(None, "On a microcontroller", gt=0)
    turbine_step_instructions: Count | None = key(None, "On a microcontroller", gt=0)


class CheckSpec(Section):
    nrmse: Number = key(0.02, "Largest RMS tracking error, fraction of the mean reference", gt=0)
    reference: Literal["spec", "controller"] = key(
        "spec", "`controller` judges against the reference that your blocks wrote"
    )
    energy_loss: Number = key(
        0.04, "Largest share lost of the energy that was asked for and allowed", gt=0, le=1
    )
    yaw_travel: Number | None = key(None, "deg/h of each nacelle; else by the weather", gt=0)
    yaw_starts: Number | None = key(None, "Per hour, of each nacelle; else by the weather", gt=0)
    pitch_travel: Number | None = key(None, "deg/s of each turbine; else by the weather", gt=0)
    cable_turns: Number = key(CABLE_TURNS, "Of a nacelle, at which it must unwind", ge=1, le=14)
