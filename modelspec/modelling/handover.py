"""The blocks around an MPC on a turbine: when it is solved, and who acts while it is not.

They speak to the solver through two signals. `NAME_due` is 0, or 1 for a solve from the last plan,
or 2 for one from the guess. The solver then sets `NAME_solved`.
"""

from collections.abc import Iterable

import casadi as ca

from modelspec.modelling.block import Block
from modelspec.modelling.mpc import Mpc
from modelspec.modelling.wiring import Signal
from modelspec.signals import TurbineState

WARM, COLD = 1, 2
_INTEGRAL = "pitch_loop_integral"


def declare_signals(mpc: Mpc) -> None:
    for name, unit in (("due", "-"), ("solved", "-"), ("failed", "-"), ("elapsed", "s")):
        mpc.wiring.declare("turbine", Signal(f"{mpc.name}_{name}", unit))


def write_gate(block: Block, mpc: Mpc, commands: Iterable[str], has_supervisor: bool) -> None:
    """Runs just before the MPC."""
    name, about = mpc.name, "After the MPC has failed, before it tries again"
    retry = block.parameter(f"{name}_retry_time", 5.0, "s", about, 0, 3600)
    # The supervisor keeps the starts and the stops.
    allowed = ca.logic_not(block.input("safety_stop"))
    if has_supervisor:
        allowed = ca.logic_and(allowed, block.input("turbine_state") <= int(TurbineState.STORM))
    for condition in mpc.conditions:
        allowed = ca.logic_and(allowed, mpc.in_block(block, condition))
    solved, failed = (block.previous(f"{name}_{x}", 0) for x in ("solved", "failed"))
    wait = ca.if_else(failed, ca.fmax(retry, mpc.seconds), solved * mpc.seconds)
    elapsed = block.previous(f"{name}_elapsed", 0, "s") + block.period
    due = ca.logic_and(allowed, elapsed > wait - 0.3 * block.period)
    block.output(f"{name}_due", due * (COLD - solved * (COLD - WARM)))
    block.output(f"{name}_elapsed", ca.logic_not(due) * allowed * elapsed)
    block.output(f"{name}_solved", allowed * solved)
    block.output(f"{name}_allowed", allowed)
    for command in commands:
        block.output(f"{name}_standby_{command}", block.input(command))


def write_handover(block: Block, mpc: Mpc, commands: list[str]) -> None:
    """Runs after the last block that makes a command of the MPC's result."""
    name, about = mpc.name, "For the built-in controller to take over from the MPC"
    solved = block.input(f"{name}_solved")
    block.output(f"{name}_failed", block.input(f"{name}_allowed") * (1 - solved))
    if not commands:
        return
    time = block.parameter(f"{name}_handover_time", 1.0, "s", about, 1e-3, 60)
    # Each command starts from where it is, and at first at no rate.
    share = (1 - solved) * ca.fmin(block.state("share", 1) + block.period / time, 1)
    block.update("share", share)
    for command in commands:
        standby = block.input(f"{name}_standby_{command}")
        last = block.state(command, standby)
        given = ca.if_else(solved, block.input(command), last + share * (standby - last))
        block.update(command, given)
        block.output(command, given)
        if command == "pitch_demand" and _INTEGRAL in block.wiring.turbine:
            # Or the idle pitch loop would wind up.
            block.output(_INTEGRAL, ca.if_else(solved, given, block.input(_INTEGRAL)))
