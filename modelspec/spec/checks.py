"""The `[budget]` and `[checks]` sections."""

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
