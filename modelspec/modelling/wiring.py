"""The named things that a controller's blocks share: signals, parameters and tables."""

import math
import re
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from modelspec.arrays import Array
from modelspec.errors import InputError, suggest
from modelspec.signals import MEASUREMENTS

Level = Literal["turbine", "farm"]

# Names become C identifiers, on every target.
_RESERVED = (
    "asm auto bool break case char const continue default do double else enum errno extern false "
    "far float for goto if inline int interface linux long near register restrict return short "
    "signed sizeof small static stderr stdin stdout struct switch true typedef union unix unsigned "
    "void volatile while commands end format inputs log_file measured sample setpoints turbine"
)
RESERVED = frozenset(_RESERVED.split())


def check_name(name: str) -> str:
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,47}", str(name)) or name in RESERVED:
        raise InputError(
            f"'{name}' cannot name a block, signal or parameter: use up to 48 lower-case "
            "letters, digits and underscores, and no reserved word"
        )
    return name


@dataclass(frozen=True)
class Signal:
    name: str
    unit: str
    size: int = 1
    per_turbine: bool = True
    columns: int = 1  # a matrix is stored column by column

    @property
    def shape(self) -> tuple[int, int]:
        return self.size // self.columns, self.columns


@dataclass(frozen=True)
class Parameter:
    name: str
    default: float
    unit: str
    description: str
    low: float = 0.0
    high: float = math.inf
    since: int = 1  # the first format of DISCON.IN that holds it; older files get the default
    needs_tuned_gains: bool = False  # if so, older files get 0: it would upset their own gains


@dataclass(frozen=True)
class Setpoint:
    """Sent from the farm step to each turbine, and always within its range."""

    name: str
    unit: str
    initial: float
    low: float
    high: float


@dataclass(frozen=True)
class FarmInput:
    """A time series, sampled from now on at `spacing` seconds, or at the farm period."""

    name: str
    series: str
    size: int = 1
    spacing: float | None = None


@dataclass
class Wiring:
    count: int
    series: list[str]
    turbine: dict[str, Signal] = field(default_factory=dict)
    farm: dict[str, Signal] = field(default_factory=dict)
    parameters: dict[str, Parameter] = field(default_factory=dict)
    tables: dict[str, Array] = field(default_factory=dict)
    setpoints: dict[str, Setpoint] = field(default_factory=dict)
    samples: list[str] = field(default_factory=list)
    inputs: dict[str, FarmInput] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in self.series:
            if not re.fullmatch(r"[A-Za-z0-9_.-]+", name):
                raise InputError(
                    f"signals: '{name}' cannot name a signal; use lower-case letters, digits and "
                    "underscores"
                )
        for name, channel in MEASUREMENTS.items():
            self.declare("turbine", Signal(name, channel.unit))
        self.declare("turbine", Signal("safety_stop", "-"))
        self.declare("turbine", Signal("turbine_state", "-"))
        self.declare("farm", Signal("time", "s", per_turbine=False))
        self.declare("farm", Signal("solver_iterations", "-", per_turbine=False))

    def signals(self, level: Level) -> dict[str, Signal]:
        return self.turbine if level == "turbine" else self.farm

    def declare(self, level: Level, signal: Signal) -> Signal:
        """A block may write a signal again, but not change its shape."""
        known = self.signals(level).setdefault(check_name(signal.name), signal)
        if signal.size != known.size or (signal.per_turbine and not known.per_turbine):
            scope = "per turbine" if known.per_turbine else "for the whole farm"
            raise InputError(f"'{signal.name}' already has {known.size} value(s) {scope}")
        if signal.shape != known.shape and 1 not in (*signal.shape, *known.shape):
            raise InputError(
                "'{}' is {} by {}, and cannot take {} by {}".format(
                    signal.name, *known.shape, *signal.shape
                )
            )
        if known.unit == "-" and signal.unit != "-":
            known = self.signals(level)[signal.name] = replace(known, unit=signal.unit)
        return known

    def find(self, level: Level, name: str) -> Signal:
        """A farm block that reads a turbine's signal, or a series, makes it an input."""
        if level == "farm" and name not in self.farm:
            if name in self.turbine and self.turbine[name].size == 1:
                self.samples.append(name)
                self.declare("farm", self.turbine[name])
            elif name in self.series:
                self.add_input(FarmInput(name, name), "-")
        if name not in self.signals(level):
            known = {*self.turbine, *([*self.farm, *self.series] if level == "farm" else [])}
            raise InputError(f"no signal is called '{name}'; {suggest(name, known)}")
        return self.signals(level)[name]

    def add_parameter(self, parameter: Parameter) -> None:
        name, default, low, high = parameter.name, parameter.default, parameter.low, parameter.high
        if name in self.parameters:
            raise InputError(f"parameter '{name}' exists; give no default to share it")
        if not low <= default <= high:
            raise InputError(f"parameter '{name}': {default:g} is not within {low:g} to {high:g}")
        # Rounded, so that DISCON.IN reads well and is the same on every machine.
        value = min(max(float(f"{default:.7g}"), low), high)
        self.parameters[check_name(name)] = replace(parameter, default=value)

    def add_input(self, farm_input: FarmInput, unit: str) -> None:
        self.inputs[farm_input.name] = farm_input
        self.declare("farm", Signal(farm_input.name, unit, farm_input.size, per_turbine=False))

    def add_setpoint(self, setpoint: Setpoint) -> None:
        self.setpoints[setpoint.name] = setpoint
        self.declare("turbine", Signal(setpoint.name, setpoint.unit))
        self.declare("farm", Signal(setpoint.name, setpoint.unit))

    def add_table(self, name: str, values: Array) -> None:
        values = np.asarray(values, dtype=float)
        if not values.size or not np.isfinite(values).all():
            raise InputError(f"table '{name}' must hold finite numbers")
        if not np.array_equal(self.tables.setdefault(check_name(name), values), values):
            raise InputError(f"two different tables are called '{name}'")
