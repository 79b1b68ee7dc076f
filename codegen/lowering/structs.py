"""The structs of the generated C, from the controller's signals and parameters."""

from dataclasses import dataclass, field

from codegen.lowering.blocks import LoweredBlock
from codegen.lowering.memory import Memory
from modelspec.modelling.controller import Controller
from modelspec.modelling.recording import named_values
from modelspec.modelling.wiring import Level, Signal
from modelspec.signals import COMMANDS, MEASUREMENTS, Channel


@dataclass(frozen=True)
class Field:
    name: str
    unit: str
    size: int = 1
    description: str = ""
    member: str = ""  # its path in the struct that stores it
    is_array: bool = False

    @property
    def declaration(self) -> str:
        return f"{self.name}[{self.size}]" if self.size > 1 or self.is_array else self.name

    @property
    def about(self) -> str:
        return "; ".join(filter(None, [self.unit, self.description]))


@dataclass(frozen=True)
class Struct:
    name: str
    about: str
    fields: list[Field]
    stored: list[Field]  # what files and checkpoints know by name
    nested: list[str] = field(default_factory=list)


def public_structs(memory: Memory) -> list[Struct]:
    wiring = memory.wiring

    def struct(name: str, about: str, rows: list[tuple[str, str, int, str]]) -> Struct:
        fields = [Field(*row, member=row[0]) for row in rows]
        return Struct(name, about, fields, fields)

    def channels(table: dict[str, Channel]) -> list[tuple[str, str, int, str]]:
        return [(name, each.unit, 1, each.description) for name, each in table.items()]

    inputs = [("time", "s", 1, "")]
    for each in wiring.inputs.values():
        spacing = f"{each.spacing:g} s" if each.spacing else "farm period"
        about = f"Now, then at each coming {spacing}; repeat it if unknown" if each.size > 1 else ""
        inputs.append((each.name, wiring.farm[each.name].unit, each.size, about))
    parameters = [
        (each.name, each.unit, 1, each.description) for each in wiring.parameters.values()
    ]
    setpoints = [(each.name, each.unit, 1, "") for each in wiring.setpoints.values()]
    samples = [(name, wiring.turbine[name].unit, 1, "") for name in wiring.samples]
    return [
        struct("wg_parameters", "The entries of DISCON.IN.", parameters),
        struct("wg_measurements", "From a turbine's sensors.", channels(MEASUREMENTS)),
        struct("wg_commands", "To a turbine's actuators.", channels(COMMANDS)),
        struct("wg_sample", "From a turbine's step to the farm step.", samples),
        struct("wg_setpoints", "From the farm step to a turbine's step.", setpoints),
        struct("wg_farm_inputs", "From the grid operator.", inputs),
    ]


def internal_structs(memory: Memory, farm_blocks: list[LoweredBlock]) -> list[Struct]:
    def fields(level: Level, signals: list[Signal]) -> list[Field]:
        return [
            Field(each.name, each.unit, each.size, member=memory.member(level, each.name))
            for each in signals
        ]

    def struct(name: str, about: str, level: Level, per_turbine: bool, nested: list[str]) -> Struct:
        own, every = memory.own(level, per_turbine), memory.signals(level, per_turbine)
        return Struct(name, about, fields(level, own), fields(level, every), nested)

    in_turbine = ["wg_measurements measured", "wg_setpoints setpoints", "wg_commands commands"]
    in_member = ["wg_sample sample", "wg_setpoints setpoints"]
    member = struct("wg_member", "One turbine, as the farm step sees it.", "farm", True, in_member)
    for block in farm_blocks:
        member.fields.extend(
            Field(name, "-", size, is_array=True) for name, size in block.shared.items()
        )
    in_farm = ["wg_farm_inputs inputs", "wg_member turbine[WG_TURBINES]"]
    return [
        struct("wg_turbine", "One turbine's own controller.", "turbine", True, in_turbine),
        member,
        struct("wg_farm", "The farm controller.", "farm", False, in_farm),
    ]


def trace_structs(controller: Controller) -> list[Struct]:
    named = named_values(controller)

    def struct(name: str, about: str, level: Level, per_turbine: bool, nested: list[str]) -> Struct:
        own = [each for each in named[level].values() if each.per_turbine == per_turbine]
        fields = [Field(each.name, each.unit, each.size, member=each.name) for each in own]
        return Struct(name, about, fields or [Field("none", "-")], fields, nested)

    members = ["wg_member_trace turbine[WG_TURBINES]"]
    return [
        struct("wg_turbine_trace", "The named values of a turbine's blocks.", "turbine", True, []),
        struct("wg_member_trace", "Those of the farm's blocks, for one turbine.", "farm", True, []),
        struct("wg_farm_trace", "Those of the farm's blocks.", "farm", False, members),
    ]
