"""The turbine's blocks as they are, linearised at steady points, with the farm's held still."""

from collections.abc import Mapping, Sequence

import casadi as ca
import numpy as np

from modelspec.arrays import Array
from modelspec.modelling.controller import Controller
from modelspec.modelling.expansion import Expansion
from modelspec.modelling.graph import Graph, Lookup
from modelspec.tuning.model import INPUTS, OUTPUTS, Linearised

SENSED = OUTPUTS[:8]
DEMANDS = INPUTS[:2]
_BY_TORQUE = np.arange(0.97, 0.7, -0.01)  # of rated speed


class _HeldLookups(Expansion):
    """What a table gives has no slope, so it becomes a symbol, and all the rest can stay SX."""

    def __init__(self, graph: Graph, found: list[tuple[ca.SX, ca.SX, Array]]) -> None:
        super().__init__(graph, count=1)
        self._tables, self._found = graph.wiring.tables, found

    def _look_up(self, lookup: Lookup) -> ca.SX:
        symbol = ca.SX.sym(lookup.table, lookup.symbol.numel())
        self._found.append(
            (symbol, ca.SX(self(lookup.expression)), self._tables[lookup.table].ravel())
        )
        return symbol


class Law:
    """One step of all turbine blocks. The `free` parameters may differ from point to point."""

    def __init__(self, controller: Controller, step: float, free: Sequence[str] = ()) -> None:
        self.controller, self.step, self.free = controller, step, list(free)
        signals = controller.wiring.turbine
        ends = np.cumsum([0, *(each.size for each in signals.values())]).tolist()
        self._place = dict(zip(signals, ends, strict=False))
        vector, first = ca.SX.sym("signals", ends[-1]), ca.SX.sym("first")
        settings = ca.SX.sym("free", len(free))
        values = dict(zip(signals, ca.vertsplit(vector, ends), strict=True))
        self._lookups: list[tuple[ca.SX, ca.SX, Array]] = []
        for block in controller.turbine_blocks:
            expand = _HeldLookups(block, self._lookups)
            expand.bind_given(values, controller.values, step)
            for name in block.parameters.keys() & set(free):
                expand.bind(block.parameters[name], settings[self.free.index(name)])
            expand.bind(block.first, first)
            expand.bind(block.index, ca.DM(0))
            expand.bind_derived()
            # In one call, so that they share what they have in common.
            written = ca.SX(expand(ca.vertcat(ca.SX(0, 1), *block.writes.values())))
            cuts = np.cumsum([0, *(each.numel() for each in block.writes.values())]).tolist()
            values |= dict(zip(block.writes, ca.vertsplit(written, cuts), strict=True))
        after = ca.vertcat(*values.values())
        held, starts = (ca.vertcat(ca.SX(0, 1), *(x[k] for x in self._lookups)) for k in (0, 1))
        given = [vector, first, held, settings]
        self.advance = ca.Function("advance", given, [ca.densify(after), ca.densify(starts)])

        remembered = set().union(*(block.remembered for block in controller.turbine_blocks))
        states = [self._place[x] + k for x in sorted(remembered) for k in range(signals[x].size)]
        self.order = len(states)
        inputs, outputs = ([self._place[name] for name in each] for each in (SENSED, DEMANDS))
        slopes = ca.jacobian(after[states + outputs], vector[states + inputs])
        self.nonzero = np.array(slopes.sparsity().get_triplet())
        self.slopes = ca.Function("slopes", given, [slopes])

    def start(self, model: Linearised, settings: Array) -> Array:
        """Every signal, with a row for each of the model's points."""
        controller, count = self.controller, model.count
        turbine, rated = controller.case.turbine, controller.values["rated_speed"]
        wind, share = model.wind[:count], model.share[:count]
        given: dict[str, Array | float] = {
            x: y.initial for x, y in controller.wiring.setpoints.items()
        }
        given |= dict(zip(SENSED, model.outputs[:count].T, strict=False))
        # A sensor that reads exactly 0 counts as dead.
        given |= {"hub_wind": wind, "nod_acceleration": 1e-12}
        given["power_demand"] = np.where(share < 1, given["power"], given["power_demand"])
        vector = np.zeros((count, self.advance.size1_in(0)))
        for name, value in given.items():
            vector[:, self._place[name]] = value
        # A rotor that lacks full power slows until the law no longer asks for full torque.
        speed, lacking = vector[:, self._place["generator_speed"]], wind < turbine.full_power_wind
        advance, lacking = _AtEachPoint(self.advance, count), lacking & (share == 1)
        for fastest in _BY_TORQUE * rated:
            speed[lacking] = np.minimum(speed[lacking], fastest)
            after = advance(vector, True, self.look_up(vector, True, settings), settings)[0]
            is_full = after[:, self._place["torque_demand"]] > _BY_TORQUE[0] * turbine.rated_torque
            if not (lacking := lacking & is_full).any():
                break
        return vector

    def look_up(self, vector: Array, first: bool, settings: Array) -> Array:
        """Until nothing changes, since a place in a table may follow from another table."""
        held = np.zeros((len(vector), self.advance.size1_in(2)))
        advance = _AtEachPoint(self.advance, len(vector))
        for _ in self._lookups:
            starts, found = np.nan_to_num(advance(vector, first, held, settings)[1]), []
            for (symbol, _, table), start in zip(self._lookups, starts.T, strict=True):
                start = np.clip(start, 0, table.size - symbol.numel()).astype(int)
                found.append(table[start[:, None] + np.arange(symbol.numel())])
            before, held = held, np.hstack(found)
            if np.array_equal(before, held):
                break
        return held


class _AtEachPoint:
    """Calls a function for each row. It shares memory with CasADi, whose copying would be slow."""

    def __init__(self, function: ca.Function, count: int) -> None:
        self._mapped = function.map(count)
        self._buffer, self._run = self._mapped.buffer()
        self._inputs = [np.zeros((count, function.nnz_in(k))) for k in range(function.n_in())]
        self._outputs = [np.zeros((count, function.nnz_out(k))) for k in range(function.n_out())]
        for attach, arrays in (
            (self._buffer.set_arg, self._inputs),
            (self._buffer.set_res, self._outputs),
        ):
            for place, array in enumerate(arrays):
                attach(place, array.reshape(-1).data)

    def __call__(self, *arguments: Array | float) -> list[Array]:
        for array, argument in zip(self._inputs, arguments, strict=True):
            array[:] = argument
        self._run()
        return self._outputs


class Settled:
    """A law at a model's points, after a first step that settles each filter on its input."""

    def __init__(self, law: Law, model: Linearised, settings: Mapping[str, Array | float]) -> None:
        self._law, self._given, self._count = law, settings, model.count
        self._advance, self._slopes = (
            _AtEachPoint(x, model.count) for x in (law.advance, law.slopes)
        )
        given = self._settings({})
        self._start = law.start(model, given)
        self._at_first = law.look_up(self._start, True, given)
        after = self._advance(self._start, True, self._at_first, given)[0]
        self._later = law.look_up(after, False, given)

    def slopes(self, changed: Mapping[str, float]) -> Array:
        """[[A, B], [C, D]] at each point, from states and `SENSED` to next states and `DEMANDS`."""
        settings, order = self._settings(changed), self._law.order
        after = self._advance(self._start, True, self._at_first, settings)[0]
        slopes = np.zeros((len(after), order + len(DEMANDS), order + len(SENSED)))
        rows, columns = self._law.nonzero
        slopes[:, rows, columns] = self._slopes(after, False, self._later, settings)[0]
        return slopes

    def _settings(self, changed: Mapping[str, float]) -> Array:
        values = {**self._given, **changed}
        settings = np.zeros((self._count, len(self._law.free)))
        for column, name in enumerate(self._law.free):
            settings[:, column] = values[name]
        return settings
