"""Replaces calls to CasADi's tables, integrators and root finders by elementary arithmetic.

The graph itself keeps the calls, so the reference runs CasADi's own code and proves this.
"""

from collections.abc import Callable

import casadi as ca
import numpy as np

from modelspec.errors import InputError
from modelspec.modelling.fetching import table_of
from modelspec.modelling.newton import newton, repeated
from modelspec.modelling.serialised import Fields
from modelspec.modelling.splines import linear_table, spline_table

MOST_NEWTON_STEPS = 100
_COLLOCATION_STEPS = 10
_SPLINE = "bspline_node"
# From a node and its new operands to its replacement; None leaves it as it is.
Rule = Callable[[ca.SX, list[ca.SX]], ca.SX | None]


def inlined(expression: ca.SX) -> ca.SX:
    """The only calls left are to `fetch`'s tables, and to SX functions that have no others."""
    called = ca.Function("calls", ca.symvar(expression), [expression]).find_functions()
    return expression if all(map(_is_plain, called)) else rewritten(expression, _inline_call)


def rewritten(expression: ca.SX, rule: Rule) -> ca.SX:
    done: dict[int, ca.SX] = {}
    pending = expression.nonzeros()
    while pending:
        node = pending[-1]
        if node.element_hash() in done:
            pending.pop()
            continue
        operands = [node.dep(k) for k in range(node.n_dep())]
        if unseen := [each for each in operands if each.element_hash() not in done]:
            pending += unseen
            continue
        operands = [done[each.element_hash()] for each in operands]
        replaced = rule(node, operands)
        done[node.element_hash()] = _rebuilt(node, operands) if replaced is None else replaced
    values = [done[each.element_hash()] for each in expression.nonzeros()]
    return ca.SX(expression.sparsity(), ca.SX(ca.vertcat(*values)))


def opened(function: ca.Function, given: list[ca.SX]) -> list[ca.SX]:
    """An SX function's own expressions, even if it asks never to be inlined."""
    inputs, slots = function.sx_in(), dict[int, ca.SX]()
    outputs = [ca.SX(function.sparsity_out(k)) for k in range(function.n_out())]
    for k, node in enumerate(function.instructions_sx().nonzeros()):
        operation = function.instruction_id(k)
        reads, writes = function.instruction_input(k), function.instruction_output(k)
        if operation == ca.OP_OUTPUT:
            outputs[writes[0]].nz[writes[1]] = slots[reads[0]]
        elif operation == ca.OP_CALL:
            slots |= {slot: node.get_output(place) for place, slot in enumerate(writes)}
        else:
            slots[writes[0]] = inputs[reads[0]].nz[reads[1]] if operation == ca.OP_INPUT else node
    return ca.Function("opened", inputs, outputs).call([ca.SX(each) for each in given])


def as_sx(function: ca.Function) -> ca.Function:
    """One that takes SX symbols, even if it is an MX function with linear solves or B-splines."""
    if function.class_name() != "MXFunction":
        return function
    inputs = function.mx_in()
    outputs = function.call(inputs, True)
    whole = ca.Function("whole", inputs, outputs)
    for place in range(whole.n_instructions()):
        node = whole.instruction_MX(place)
        if (replacement := _for_sx(node)) is not None:
            changed = ca.graph_substitute(outputs, [node], [replacement])
            return as_sx(ca.Function(function.name(), inputs, changed))
    try:
        return whole.expand()
    except RuntimeError as error:
        cause = str(error).splitlines()[-1].rpartition(": ")[2]
        raise InputError(
            f"cannot write the MX function '{function.name()}' in C ({cause}); write that part "
            "with SX, and look numbers up with ca.interpolant"
        ) from None


def _for_sx(node: ca.MX) -> ca.MX | None:
    operands = [node.dep(k) for k in range(node.n_dep())]
    if node.op() == ca.OP_SOLVE:
        right, matrix = (ca.SX.sym("a", each.sparsity()) for each in operands)
        solved = ca.solve(matrix.T if node.info()["tr"] else matrix, right)
        return ca.Function("solve", [right, matrix], [ca.project(solved, node.sparsity())])(
            *operands
        )
    if node.op() == ca.OP_BSPLINE:
        symbols = [ca.MX.sym("x", each.sparsity()) for each in operands]
        return spline_call(symbols, ca.graph_substitute(node, operands, symbols))(*operands)
    if node.op() == ca.OP_CALL:
        called = node.which_function()
        if called.class_name() == "MXFunction" and not _is_spline(called):
            return None if table_of(called) else _call_of(as_sx(called), operands)
    return None


def _call_of(function: ca.Function, operands: list[ca.MX]) -> ca.MX:
    return next(each for each in function.call(operands, False, True) if each.is_output()).dep(0)


def spline_call(inputs: list[ca.MX], spline: ca.MX) -> ca.Function:
    """A `ca.bspline` as a function that SX can call."""
    return ca.Function(_SPLINE, inputs, [spline], {"never_inline": True})


def _is_spline(function: ca.Function) -> bool:
    return function.name() == _SPLINE or function.class_name() == "BSplineInterpolant"


def _is_plain(function: ca.Function) -> bool:
    if function.class_name() == "SXFunction":
        return all(map(_is_plain, function.find_functions()))
    return table_of(function) is not None


def _rebuilt(node: ca.SX, operands: list[ca.SX]) -> ca.SX:
    """A call's value is all the numbers that it gives."""
    if node.is_call():
        function = node.which_function()
        return _numbers(function.call(_arguments(function, operands)))
    if node.is_output():
        return operands[0][node.which_output()]
    if not operands:
        return node
    return (ca.SX.unary if len(operands) == 1 else ca.SX.binary)(node.op(), *operands)


def _arguments(function: ca.Function, numbers: list[ca.SX]) -> list[ca.SX]:
    shapes = [function.sparsity_in(k) for k in range(function.n_in())]
    ends = np.cumsum([0, *(shape.nnz() for shape in shapes)])
    return [
        ca.SX(shape, ca.SX(ca.vertcat(*numbers[start:end]))) if end > start else ca.SX(shape)
        for shape, start, end in zip(shapes, ends, ends[1:], strict=False)
    ]


def _numbers(results: list[ca.SX]) -> ca.SX:
    return ca.vertcat(*(number for each in results for number in ca.SX(each).nonzeros()))


def _inline_call(node: ca.SX, operands: list[ca.SX]) -> ca.SX | None:
    if not node.is_call() or _is_plain(function := node.which_function()):
        return None
    results = _results(function, _arguments(function, operands))
    return _numbers([ca.project(x, function.sparsity_out(k)) for k, x in enumerate(results)])


def _results(function: ca.Function, given: list[ca.SX]) -> list[ca.SX]:
    kind, name = function.class_name(), function.name()
    if _is_spline(function):
        return [spline_table(function, given[0])]
    if kind == "LinearInterpolant":
        return [linear_table(function, given[0])]
    if kind in ("Newton", "FastNewton"):
        return _root(function, given)
    if kind in ("RungeKutta", "Collocation"):
        return _integrated(function, given)
    if kind in ("SXFunction", "MXFunction"):
        return _through(function, given)
    if function.is_a("Integrator") or "xf" in function.name_out():
        remedy = "its count of steps has no bound; make it with the plugin 'rk' or 'collocation'"
    elif function.is_a("Rootfinder") or kind in ("KinsolInterface", "ImplicitToNlp"):
        remedy = "make it with the plugin 'newton' or 'fast_newton', and give max_iter"
    elif "lam_x" in function.name_out():
        remedy = "a block cannot call a solver; write the problem with controller.mpc"
    elif name.startswith(("fwd", "adj", "jac")):
        remedy = "take the derivative with block.jacobian, which knows tables and integrators"
    else:
        remedy = "write it with CasADi's elementary functions, or as a ca.interpolant"
    raise InputError(f"cannot write '{name}', which is a {kind}, in C: {remedy}")


def _through(function: ca.Function, given: list[ca.SX]) -> list[ca.SX]:
    """The function's own expressions, inlined in their turn."""
    if function.name().startswith(("fwd", "adj", "jac")) and function.class_name() == "MXFunction":
        raise InputError(
            f"cannot write the derivative '{function.name()}' in C: take it with block.jacobian, "
            "which knows tables and integrators"
        )
    return [inlined(each) for each in opened(as_sx(function), given)]


def _symbols(function: ca.Function) -> list[ca.SX]:
    return [ca.SX.sym("x", function.sparsity_in(k)) for k in range(function.n_in())]


def _root(finder: ca.Function, given: list[ca.SX]) -> list[ca.SX]:
    fields, equations = Fields(finder), finder.oracle()
    steps, unknown, residual = (
        fields[key] for key in ("Newton::max_iter", "Rootfinder::iin", "Rootfinder::iout")
    )
    if steps > MOST_NEWTON_STEPS:
        raise InputError(
            f"the root finder '{finder.name()}' may take {steps} steps; give it the option "
            f"max_iter, of at most {MOST_NEWTON_STEPS}"
        )
    if fields["Rootfinder::u_c"].any():
        raise InputError(f"the root finder '{finder.name()}' has `constraints`; leave them out")
    searches = finder.class_name() == "Newton" and fields["Newton::line_search"]
    return _solved(equations, given, unknown, residual, steps, searches)


def _solved(
    equations: ca.Function,
    given: list[ca.SX],
    unknown: int,
    residual: int,
    steps: int,
    line_search: bool = False,
) -> list[ca.SX]:
    """The equations' outputs at the root, with the root in place of the residual."""
    symbols, guess = _symbols(equations), ca.SX.sym("guess", given[unknown].numel())
    outputs = _through(equations, symbols)
    root = newton(equations.name(), outputs[residual], symbols[unknown], guess, steps, line_search)
    outputs = ca.substitute(outputs, [symbols[unknown]], [root])
    outputs[residual], symbols[unknown] = root, guess
    return ca.Function("root", symbols, outputs).call(given)


def _integrated(integrator: ca.Function, given: list[ca.SX]) -> list[ca.SX]:
    fields, is_implicit = Fields(integrator), integrator.class_name() == "Collocation"
    if any(fields[f"Integrator::{key}"] for key in ("nfwd", "nadj", "ne")):
        raise InputError(
            f"the integrator '{integrator.name()}' has events or sensitivities; leave events "
            "out, and take derivatives with block.jacobian"
        )
    step = integrator.get_function("implicit_step" if is_implicit else "step")
    symbols, counts = _symbols(step), np.diff(fields["FixedStepIntegrator::disc"]).tolist()
    outputs = (
        _solved(step, symbols, 3, 1, _COLLOCATION_STEPS) if is_implicit else _through(step, symbols)
    )
    advance = repeated(integrator.name(), symbols, outputs, sum(counts))
    x, z, p, u = given[:4]
    # The unknowns of an implicit step: at each of its points, the state and the algebraic ones.
    inner = ca.SX(symbols[3].sparsity())
    if is_implicit:
        inner = ca.repmat(ca.vertcat(x, z), fields["Collocation::deg"])
    times = [fields["Integrator::t0"], *fields["Integrator::tout"]]
    quadrature, columns = ca.SX.zeros(integrator.size1_out("qf")), []
    for k, count in enumerate(counts):
        for j in range(count):
            length = (times[k + 1] - times[k]) / count
            x, inner, gained = advance(times[k] + j * length, length, x, inner, p, u[:, k])
            quadrature += gained
        columns.append((x, inner[inner.numel() - z.numel() :, :] if z.numel() else z, quadrature))
    results = [ca.hcat(each) for each in zip(*columns, strict=True)]
    return results + [ca.SX(integrator.sparsity_out(k)) for k in range(3, integrator.n_out())]
