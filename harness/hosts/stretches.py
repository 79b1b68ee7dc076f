"""The plant, the host and a library's real DISCON in one loop, with no Python between steps."""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from harness.compiled import Records, compiled
from harness.hosts import swap
from harness.plant.farm import Farm, advance, tell
from modelspec.arrays import Array


class Calls(NamedTuple):
    entry: int  # the address of caller.c's call_all
    arguments: int  # and of its calls
    twins: int
    turbines: int
    cpu_every: int  # steps; 0 for never
    start_time: float  # s, on the host's clock
    times: Array  # that it writes


class Tape(NamedTuple):
    """The first three have a row for each step."""

    readings: Array
    answers: Array
    times: Array
    truth: Records
    truth_every: int


def _emit_call_all(
    context: Any, entry: Any, calls: Any, count: Any, turbines: Any, cpu: Any
) -> Any:
    """Through a plain address, since a ctypes function takes longer to pass than a step to run."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        integer, size = ir.IntType(32), context.get_value_type(types.intp)
        pointer = ir.IntType(8).as_pointer()
        shape = ir.FunctionType(integer, [pointer, integer, integer, integer, pointer, size])
        numbers = [builder.trunc(each, integer) for each in values[2:]]
        arguments = [builder.inttoptr(values[1], pointer), *numbers, pointer(None), size(0)]
        return builder.call(builder.inttoptr(values[0], shape.as_pointer()), arguments)

    return types.int32(*[types.int64] * 5), emit


_call_all: Any = intrinsic(_emit_call_all)


@compiled
def run(
    farm: Farm, bank: swap.Bank, calls: Calls, tape: Tape, steps: int, row: int, most: int
) -> tuple[int, bool]:
    """Goes on from this many `steps`, and tapes from `row`. Stops after a call that needs a word.

    Returns how many steps it made, and whether the last was quiet.
    """
    table, count = farm.reading_table, calls.twins * calls.turbines
    for done in range(most):
        now, at = steps + done + 1, row + done
        advance(farm, now)
        swap.fill(bank, farm.readings, table, min(now, 1), calls.start_time + now * farm.step)
        with_cpu = int(calls.cpu_every > 0 and now % calls.cpu_every == 0)
        complaints = _call_all(calls.entry, calls.arguments, count, calls.turbines, with_cpu)
        refused = swap.read(bank, tape.answers[at], farm.orders)
        for k in range(len(table)):
            for signal in range(table.shape[1]):
                tape.readings[at, k, signal] = np.float32(table[k, signal])
        for k in range(len(calls.times)):
            tape.times[at, k] = calls.times[k]
        if now % tape.truth_every == 0:
            tell(farm, now, tape.truth[now // tape.truth_every])
        if complaints or refused:
            return done + 1, False
    return most, True
