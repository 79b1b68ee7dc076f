"""A user's own Python for one of their blocks, in place of that block's graph."""

import traceback
from typing import Any

import numpy as np

from harness.loop.driver import Signals
from modelspec.arrays import Array
from modelspec.errors import InputError, suggest
from modelspec.modelling.block import Block
from modelspec.modelling.controller import Controller

RUNS = "_runs"  # among a turbine law's signals: where the guards let the blocks run


class OwnReference:
    """It is called for each turbine with plain numbers, or for the farm with arrays."""

    def __init__(self, controller: Controller, block: Block, period: float) -> None:
        self._block, self._period, self._count = block, period, controller.case.count
        self._parameters = {name: controller.values[name] for name in block.parameters}
        self._signals = controller.wiring.signals(block.level)
        self._memories: list[dict[str, Any]] = [{} for _ in range(self._count)]
        self._states = {x for x in block.remembered if x.startswith(f"{block.name}_")}

    def __call__(self, before: Signals, after: Signals, first: Array | bool) -> None:
        """Overwrites what the graph has given. Signals have a row for each element."""
        if self._block.level == "farm":
            self._call(before, after, 0, bool(first), slice(None))
            return
        for turbine in np.flatnonzero(before[RUNS]).tolist():
            self._call(before, after, turbine, np.asarray(first)[turbine], turbine)

    def _call(self, before: Signals, after: Signals, own: int, first: bool, at: Any) -> None:
        block, memory = self._block, self._memories[own]
        assert block.own_reference
        if first:
            memory.clear()
        given = {x: self._shaped(x, before[x], at) for x in block.reads if x not in self._states}
        try:
            results = dict(block.own_reference(given, self._parameters, memory, self._period))
            for name in block.writes.keys() - self._states - results.keys():
                raise InputError(f"it must return a dict that holds '{name}'")
            for name, value in results.items():
                if name not in block.writes:
                    raise InputError(f"'{name}' is not an output; {suggest(name, block.writes)}")
                self._shaped(name, after[name], at, whole=True)[...] = value
        except Exception as error:
            inside = traceback.extract_tb(error.__traceback__)[1:2]
            where = "".join(f"{x.filename}, line {x.lineno}: " for x in inside) or block.where
            kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            raise InputError(f"{where}the reference of {block.name}: {kind}{error}") from error

    def _shaped(self, name: str, rows: Array, at: Any, whole: bool = False) -> Any:
        """As the block's author sees it, with the turbines last. Only if `whole` is it a view."""
        signal = self._signals[name]
        shape = tuple(size for size in signal.shape if size > 1)
        view = rows.reshape(*shape, -1, order="F")[..., at if signal.per_turbine else 0]
        return view if whole else view.copy() if view.ndim else float(view)
