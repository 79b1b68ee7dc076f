"""A controller: turbine-level blocks, farm-level blocks and at most one MPC, wired by name."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from functools import partial

from modelspec.block import Block
from modelspec.case import Case
from modelspec.errors import InputError, suggest
from modelspec.modelling.derivatives import check_derivatives
from modelspec.mpc import Mpc
from modelspec.releases import STAMP, STAMP_VALUE
from modelspec.signals import COMMANDS, MEASUREMENTS
from modelspec.wiring import FarmInput, Setpoint, Signal, Wiring, check_name

DEFAULT_HORIZON = 10
OVERSPEED = 1.2  # of rated speed


class Controller:
    """Blocks run in the order in which they are added, unless `before` names another."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.wiring = Wiring(case.count, list(case.signals))
        self.turbine_blocks: list[Block] = []
        self.farm_blocks: list[Block | Mpc] = []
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

    def mpc(self, name: str, horizon: int, before: str | None = None, every: int = 1) -> Mpc:
        if self.problem:
            raise InputError(f"a controller holds one MPC, and has '{self.problem.name}' already")
        problem = Mpc(name, self.wiring, horizon, every)
        self.farm_blocks.insert(self._place(name, self.farm_blocks, before), problem)
        return problem

    def setpoint(self, name: str, initial: float, low: float, high: float, unit: str = "-") -> None:
        """Declares a signal that farm blocks write and turbine blocks read."""
        if not low <= initial <= high or low == high:
            raise InputError(f"set-point '{name}' needs low < high, with `initial` between them")
        self.wiring.add_setpoint(Setpoint(name, unit, initial, low, high))

    @property
    def problem(self) -> Mpc | None:
        return next((block for block in self.farm_blocks if isinstance(block, Mpc)), None)

    @property
    def measurements(self) -> list[str]:
        """Those that a block reads; the rest may hold anything."""
        read = {name for block in self.turbine_blocks for name in block.reads}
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
        read = {key for x in (variant.fallback, *variant.turbine_blocks) for key in x.parameters}
        for key, parameter in theirs.parameters.items():
            if key in read and parameter != wiring.parameters[key]:
                own = check_name(for_type(key, name))
                wiring.parameters[own] = replace(parameter, name=own, since=2)
        theirs.samples, theirs.setpoints = wiring.samples, wiring.setpoints
        self.variants.append(variant)

    def finish(self, given: Mapping[str, float]) -> None:
        """Checks the wiring, and settles each parameter's value."""
        wiring = self.wiring
        self._check_order(self.turbine_blocks, {*MEASUREMENTS, *wiring.setpoints, "safety_stop"})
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

    def _place(self, name: str, blocks: list, before: str | None) -> int:
        taken = [block.name for block in (*self.turbine_blocks, *self.farm_blocks, self.fallback)]
        if name in taken:
            raise InputError(f"a block is already called '{name}'")
        names = [block.name for block in blocks]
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
            if isinstance(block, Mpc):
                if not writes or not block.costs or any(not each.next for each in block.states):
                    raise InputError(
                        f"{block.where}{block.name}: an MPC needs a control, a cost, and `advance` "
                        "on each state"
                    )
                check_derivatives(block)
            else:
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


def for_type(parameter: str, name: str) -> str:
    return f"{parameter}_for_{name}"


def signals_read(block: Block | Mpc) -> set[str]:
    previews = block.previews if isinstance(block, Mpc) else []
    return {*block.reads, *(preview.signal for preview in previews)}


def signals_written(block: Block | Mpc) -> set[str]:
    return {each.name for each in block.controls} if isinstance(block, Mpc) else set(block.writes)


def _round_up(value: float) -> float:
    return float(f"{1.1 * value:.2g}")
