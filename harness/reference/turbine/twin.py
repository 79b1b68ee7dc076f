"""Between a compiled law, which has a record for each turbine, and signals by name."""

from collections.abc import Callable, Mapping
from typing import ClassVar

import numpy as np

from harness.compiled import Records, as_table, record, records
from harness.reference.turbine.given import given_to_laws
from harness.reference.turbine_step import Step, TurbineTwin
from modelspec.cases.case import Case


class CompiledTwin(TurbineTwin):
    """Until the law overwrites them, the fields that it writes hold their last values."""

    reads: ClassVar[str]  # names, with spaces between
    recalls: ClassVar[tuple[str, ...]] = ()  # what later laws wrote on the last call
    commands: ClassVar[tuple[str, ...]] = ()  # that it writes, beside what it gives
    keeps: ClassVar[str]
    oscillators: ClassVar[str] = ""
    law: ClassVar[Callable[[Records, Records], None]]

    def __init__(self, case: Case, parameters: Mapping[str, float]) -> None:
        self._writes, self._memory = (*self.gives, *self.commands), f"_{self.blocks[0]}"
        self._reads, self._last = self.reads.split(), (*self.recalls, *self._writes)
        pairs = dict.fromkeys(self.oscillators.split(), (float, 2))
        layout = record("first", *self._reads, *self._last, *self.keeps.split(), **pairs)
        self._turbines, self._given = records(case.count, layout), given_to_laws(case, parameters)
        rows, signals = as_table(self._turbines).T, 1 + len(self._reads) + len(self._last)
        self._signals, self._kept = rows[:signals], rows[signals:]
        self._results, self._zeros = rows[signals - len(self._writes) :], np.zeros(case.count)

    def __call__(self, step: Step) -> None:
        given = step.given
        last = [given.get(name, self._zeros) for name in self._last]
        self._signals[:] = [step.first, *map(given.__getitem__, self._reads), *last]
        self._kept[:] = given.get(self._memory, 0.0)
        type(self).law(self._turbines, self._given)
        results = self._results.copy()
        step.put_all(dict(zip(self._writes, results, strict=False)))
        step.keep(self._memory, results[len(self._writes) :])
