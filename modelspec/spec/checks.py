"""The `[budget]` and `[checks]` sections."""

from modelspec.spec.section import Number, Section, key


class BudgetSpec(Section):
    farm_step: Number | None = key(None, "s; the farm period if left out", gt=0)
    turbine_step: Number = key(1e-3, "s", gt=0)


class CheckSpec(Section):
    nrmse: Number = key(0.02, "Largest RMS tracking error, fraction of the mean reference", gt=0)
