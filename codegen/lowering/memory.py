"""Where each signal lives in the generated structs."""

from dataclasses import dataclass, field

from codegen.lowering.printer import Called, Printer
from modelspec.modelling.graph import Graph
from modelspec.modelling.wiring import Level, Signal, Wiring
from modelspec.signals import COMMANDS, MEASUREMENTS


@dataclass(frozen=True)
class Memory:
    """In generated functions `t` is one turbine's struct, `f` the farm's, `p` the parameters."""

    wiring: Wiring
    called: Called = field(default_factory=Called)

    def member(self, level: Level, name: str) -> str:
        """The public structs are nested in the internal ones, so fixed C can copy them whole."""
        wiring = self.wiring
        nested = {"setpoints": list(wiring.setpoints)}
        if level == "turbine":
            nested |= {"measured": list(MEASUREMENTS), "commands": list(COMMANDS)}
        else:
            nested |= {"sample": wiring.samples, "inputs": ["time", *wiring.inputs]}
        return next((f"{part}.{name}" for part, names in nested.items() if name in names), name)

    def signals(self, level: Level, per_turbine: bool = True) -> list[Signal]:
        every = self.wiring.signals(level).values()
        return [signal for signal in every if signal.per_turbine == per_turbine]

    def own(self, level: Level, per_turbine: bool = True) -> list[Signal]:
        """The signals that no nested struct holds."""
        signals = self.signals(level, per_turbine)
        return [signal for signal in signals if self.member(level, signal.name) == signal.name]

    def places(self, level: Level, name: str, turbine: str = "t->") -> list[str]:
        signal = self.wiring.signals(level)[name]
        place = (turbine if signal.per_turbine else "f->") + self.member(level, name)
        return [place] if signal.size == 1 else [f"{place}[{k}]" for k in range(signal.size)]

    def printer(self, graph: Graph, in_loop: bool = True) -> Printer:
        """Knows the graph's inputs, parameters and period. Only a loop has things to hoist."""
        printer = Printer(self.called)
        printer.name(graph.period, ["period"], varying=not in_loop)
        for name, symbol in graph.parameters.items():
            printer.name(symbol, [f"p->{name}"], varying=not in_loop)
        for name, symbol in graph.reads.items():
            printer.name(symbol, self.places(graph.level, name), graph.per_turbine(symbol))
        return printer
