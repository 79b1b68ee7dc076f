"""A controller: turbine-level blocks, farm-level blocks and MPCs, wired by name."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from modelspec.cases.case import Case
from modelspec.errors import InputError, suggest
from modelspec.modelling import handover
from modelspec.modelling.acados.ocp import AcadosMpc
from modelspec.modelling.block import Block
from modelspec.modelling.derivatives import check_derivatives
from modelspec.modelling.mpc import Mpc
from modelspec.modelling.wiring import FarmInput, Level, Setpoint, Signal, Wiring, check_name
from modelspec.releases import STAMP, STAMP_VALUE
from modelspec.signals import COMMANDS, MEASUREMENTS

DEFAULT_HORIZON = 10
TURBINE_MPC_PERIOD = 0.1  # s
OVERSPEED = 1.2  # of rated speed
Problem = TypeVar("Problem", bound=Mpc)


class Controller:
    """Blocks run in the order in which they are added, unless `before` names another."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.wiring = Wiring(case.count, list(case.signals))
        self.turbine_blocks: list[Block] = []
        self.farm_blocks: list[Block | Mpc] = []
        self.gated: dict[Block, Mpc] = {}  # a turbine's MPCs, by the block that each follows
        self._unsealed: list[Mpc] = []
        self.fallback = Block("fallback", "farm", self.wiring)
        self.values: dict[str, float] = {}
        self.variants: list[Controller] = []  # with the turbine blocks of each further type
        self.built_in: set[str] = set()  # the names of the blocks that are not a user's
        self.preview = 1 + (case.spec.controller.horizon or DEFAULT_HORIZON)
        self.wiring.add_input(FarmInput("reference", "reference", self.preview), "W")
        for name, channel in COMMANDS.items():
            self.wiring.declare("turbine", Signal(name, channel.unit))
        self._add_runtime_parameters()

    def turbine_block(self, name: str, before: str | None = None) -> Block:
        """Runs on every call to a turbine."""
        block = Block(name, "turbine", self.wiring)
        self.turbine_blocks.insert(self._place(name, self.turbine_blocks, before), block)
        return block

    def farm_block(self, name: str, before: str | None = None, every: int = 1) -> Block:
        """Runs on every `every`-th farm step."""
        block = Block(name, "farm", self.wiring, every)
        self.farm_blocks.insert(self._place(name, self.farm_blocks, before), block)
        return block

    def mpc(
        self,
        name: str,
        horizon: int,
        before: str | None = None,
        every: int = 1,
        *,
        level: Level = "farm",
        period: float | None = None,
        linearisations: int | None = None,
    ) -> Mpc:
        """Solved on every `every`-th farm step, or on each turbine every `period` s.

        With `linearisations`, a solve is that many QPs from the last plan: real-time iteration.
        """
        seconds = _seconds(name, level, every, period)
        return self._add(
            Mpc(name, self.wiring, horizon, every, level, seconds, linearisations), before
        )

    def acados_ocp(
        self,
        name: str,
        ocp: Any,
        before: str | None = None,
        every: int = 1,
        *,
        level: Level = "farm",
        period: float | None = None,
        per_turbine: bool = True,
    ) -> AcadosMpc:
        """An `AcadosOcp` as it stands: one for each turbine, or else one for the whole farm."""
        seconds = _seconds(name, level, every, period)
        mpc = AcadosMpc(name, self.wiring, ocp, every, level, seconds, per_turbine)
        return self._add(mpc, before)

    def setpoint(self, name: str, initial: float, low: float, high: float, unit: str = "-") -> None:
        """Declares a signal that farm blocks write and turbine blocks read."""
        if not low <= initial <= high or low == high:
            raise InputError(f"set-point '{name}' needs low < high, with `initial` between them")
        self.wiring.add_setpoint(Setpoint(name, unit, initial, low, high))

    @property
    def turbine_steps(self) -> list[Block | Mpc]:
        """The turbine's blocks, with its MPCs in their places."""
        pairs = ((block, self.gated.get(block)) for block in self.turbine_blocks)
        return [each for pair in pairs for each in pair if each]

    @property
    def problems(self) -> list[Mpc]:
        """The farm's MPCs, then the turbine's."""
        return [x for x in (*self.farm_blocks, *self.turbine_steps) if isinstance(x, Mpc)]

    @property
    def problem(self) -> Mpc | None:
        """The farm's first MPC."""
        return next((block for block in self.farm_blocks if isinstance(block, Mpc)), None)

    @property
    def status_signals(self) -> dict[str, str]:
        """Those of a turbine that raise a status bit, and its name."""
        lost = {"frequency_lost": "NO_FREQUENCY"} if self.case.support else {}
        return {f"{mpc.name}_failed": "FALLBACK" for mpc in self.gated.values()} | lost

    @property
    def measurements(self) -> list[str]:
        """Those that a block reads; the rest may hold anything."""
        read = {name for block in self.turbine_steps for name in signals_read(block)}
        return [name for name in MEASUREMENTS if name in read or name in self.wiring.samples]

    @property
    def checked_measurements(self) -> list[str]:
        """Also the rotor's speed, which backs up the generator's where a host gives it."""
        backup = ["rotor_speed"] if self.case.turbine.has_rotor else []
        return [name for name in MEASUREMENTS if name in [*self.measurements, *backup]]

    @property
    def commands(self) -> list[str]:
        written = {name for block in self.turbine_blocks for name in block.writes}
        return [name for name in COMMANDS if name in written]

    def in_each_type(self) -> list["Controller"]:
        """For each of the case's types: its blocks, with its parameters under their plain names."""
        if not self.variants:
            return [self]
        each = [copy(controller) for controller in (self, *self.variants)]
        for controller, case, name in zip(
            each, self.case.in_each_type(), self.case.fleet.names, strict=True
        ):
            controller.case, controller.variants = case, []
            controller.values = {
                key: self.values.get(for_type(key, name), value)
                for key, value in self.values.items()
            }
        return each

    def add_variant(self, name: str, variant: "Controller") -> None:
        """Its turbines' parameters get entries of their own where their defaults differ."""
        wiring, theirs = self.wiring, variant.wiring
        shapes = [(x.name, x.size) for x in wiring.turbine.values()]
        if (
            shapes != [(x.name, x.size) for x in theirs.turbine.values()]
            or not theirs.parameters.keys() <= wiring.parameters.keys()
        ):
            raise InputError(f"type '{name}': every type needs the same signals and parameters")
        read = {key for x in (variant.fallback, *variant.turbine_steps) for key in x.parameters}
        for key, parameter in theirs.parameters.items():
            if key in read and parameter != wiring.parameters[key]:
                own = check_name(for_type(key, name))
                wiring.parameters[own] = replace(parameter, name=own, since=2)
        theirs.samples, theirs.setpoints = wiring.samples, wiring.setpoints
        self.variants.append(variant)

    def seal(self) -> None:
        """Once its MPCs are written, checks them and adds the blocks that go with them."""
        while self._unsealed:
            mpc = self._unsealed.pop(0)
            mpc.seal()
            check_derivatives(mpc)
            if mpc.level == "turbine":
                self._surround(mpc)
            elif mpc.outputs.writes:
                self._place(mpc.outputs.name, [], None)
                self.farm_blocks.insert(self.farm_blocks.index(mpc) + 1, mpc.outputs)

    def finish(self, given: Mapping[str, float]) -> None:
        """Checks the wiring, and settles each parameter's value."""
        wiring = self.wiring
        self.seal()
        self._check_order(self.turbine_steps, {*MEASUREMENTS, *wiring.setpoints, "safety_stop"})
        self._check_order(
            self.farm_blocks, {"time", *wiring.inputs, *wiring.samples, *wiring.setpoints}
        )
        for name in wiring.parameters.keys() & wiring.series:
            raise InputError(f"'{name}' names both a parameter and a signal")
        for name, value in given.items():
            if name not in wiring.parameters:
                hint = suggest(name, wiring.parameters)
                raise InputError(f"parameters.{name}: not a parameter of this controller; {hint}")
            known = wiring.parameters[name]
            if not known.low <= value <= known.high:
                raise InputError(
                    f"parameters.{name}: {value:g} is not within {known.low:g} to "
                    f"{known.high:g} ({known.unit})"
                )
        if "farm_period" in given:
            raise InputError("parameters.farm_period: set controller.period instead")
        # Newer ones last, so that older ones keep their places in wg_parameters.
        wiring.parameters = dict(sorted(wiring.parameters.items(), key=lambda each: each[1].since))
        self.values = {name: each.default for name, each in wiring.parameters.items()} | dict(given)

    def _add(self, mpc: Problem, before: str | None) -> Problem:
        if mpc.level == "farm":
            self.farm_blocks.insert(self._place(mpc.name, self.farm_blocks, before), mpc)
        else:
            self._place(mpc.name, [], None)
            self.gated[self.turbine_block(f"{mpc.name}_gate", before)] = mpc
            handover.declare_signals(mpc)
        self._unsealed.append(mpc)
        return mpc

    def _surround(self, mpc: Mpc) -> None:
        blocks = self.turbine_blocks
        gate = next(block for block, gated in self.gated.items() if gated is mpc)
        last = blocks.index(gate)
        earlier = set().union(*(block.writes for block in blocks[:last]))
        if mpc.outputs.writes:
            self._place(mpc.outputs.name, [], None)
            blocks.insert(last + 1, mpc.outputs)
        fed = signals_written(mpc)
        for place, block in list(enumerate(blocks))[last + 1 :]:
            if fed & block.reads.keys():
                fed |= block.writes.keys()
                last = place if block.writes.keys() & COMMANDS else last
        commands = [name for name in COMMANDS if name in fed & earlier]
        handover.write_gate(gate, mpc, commands, "turbine_state" in earlier)
        after = self.turbine_block(f"{mpc.name}_handover")
        blocks.insert(last + 1, blocks.pop())
        handover.write_handover(after, mpc, commands)

    def _place(self, name: str, blocks: list, before: str | None) -> int:
        taken = [block.name for block in (*self.turbine_steps, *self.farm_blocks, self.fallback)]
        if name in taken:
            raise InputError(f"a block is already called '{name}'")
        names = [self.gated.get(block, block).name for block in blocks]
        if before is not None and before not in names:
            raise InputError(f"{name}: no block is called '{before}'; {suggest(before, names)}")
        return len(names) if before is None else names.index(before)

    def _add_runtime_parameters(self) -> None:
        """Those that the fixed C runtime reads."""
        turbine, declare = self.case.turbine, self.fallback.parameter
        period = self.case.spec.controller.period
        declare("farm_period", period, "s", "A whole multiple of the host's steps", 1e-3, 600)
        declare("min_pitch", turbine.fine_pitch, "rad", "Fine pitch", -0.2, 0.5)
        declare("max_pitch", 1.570796, "rad", "Feathered", 0.6, 1.6)
        declare("max_pitch_rate", turbine.max_pitch_rate, "rad/s", "Either way", 1e-3, 1)
        torque, rate = turbine.max_torque, turbine.max_torque_rate
        declare("max_torque", torque, "N m", "At the generator", 1, _round_up(2 * torque))
        declare("max_torque_rate", rate, "N m/s", "Either way", 1, _round_up(1e3 * rate))
        declare("max_yaw_rate", turbine.max_yaw_rate, "rad/s", "0 keeps the nacelle still", 0, 0.1)
        declare = partial(declare, since=2)
        declare(STAMP, STAMP_VALUE, "-", "Set by wg_default_parameters", STAMP_VALUE, STAMP_VALUE)
        fastest = OVERSPEED * turbine.rated_generator_speed
        declare("overspeed_trip", fastest, "rad/s", "Generator speed that stops the turbine", 1e-3)
        declare("speed_loss_time", 1.0, "s", "Without a sound speed, before it stops", 0, 60)
        declare("frozen_time", 1.0, "s", "A reading unchanged this long may be frozen", 0.1, 1e9)

    @staticmethod
    def _check_order(blocks: list, available: set[str]) -> None:
        remembered: dict[str, Block] = {}
        for block in blocks:
            reads, writes = signals_read(block), signals_written(block)
            if isinstance(block, Block):
                reads -= block.remembered
                remembered |= dict.fromkeys(block.remembered, block)
            for name in sorted(reads - available):
                raise InputError(
                    f"{block.read_at.get(name, block.where)}{block.name}: reads '{name}' before "
                    "any block writes it; move the block, or use `previous` for the step before"
                )
            available |= writes
        for name in sorted(remembered.keys() - available):
            block = remembered[name]
            raise InputError(
                f"{block.read_at[name]}{block.name}: nothing ever updates '{name}'; give it its "
                "next value with `update` or `output`"
            )


def _seconds(name: str, level: str, every: int, period: float | None) -> float | None:
    if level not in ("farm", "turbine"):
        raise InputError(f'{name}: `level` is "farm" or "turbine", not {level!r}')
    if level == "farm" and period is not None:
        raise InputError(f"{name}: a farm's MPC runs on farm steps; give `every`, not `period`")
    if level == "turbine" and (every != 1 or not (period is None or 0 < period <= 3600)):
        raise InputError(f"{name}: a turbine's MPC takes a positive `period` in s, and no `every`")
    return None if level == "farm" else period or TURBINE_MPC_PERIOD


def for_type(parameter: str, name: str) -> str:
    return f"{parameter}_for_{name}"


def signals_read(block: Block | Mpc) -> set[str]:
    if isinstance(block, Block):
        return set(block.reads)
    told = [f"{block.name}_due"] if block.level == "turbine" else []
    return {*block.reads, *(preview.signal for preview in block.previews), *told}


def signals_written(block: Block | Mpc) -> set[str]:
    if isinstance(block, Block):
        return set(block.writes)
    told = [f"{block.name}_solved"] if block.level == "turbine" else []
    return {*(each.name for each in block.controls), *block.plans, *told}


def _round_up(value: float) -> float:
    return float(f"{1.1 * value:.2g}")
