"""Newton's method with a fixed count of steps, as a CasADi expression."""

import casadi as ca

_MOST_INLINE = 2000  # operations of all the repeats; beyond it, C gets a function and calls to it
_HALVINGS = 8
_SETTLED = 1e-6  # of the root; the error after so short a step is about its square


def repeated(name: str, inputs: list[ca.SX], outputs: list[ca.SX], times: int) -> ca.Function:
    function = ca.Function(name, inputs, outputs)
    if function.n_instructions() * times <= _MOST_INLINE:
        return function
    return ca.Function(name, inputs, outputs, {"never_inline": True})


def newton(
    name: str, residual: ca.SX, unknown: ca.SX, guess: ca.SX, steps: int, line_search: bool = False
) -> ca.SX:
    """The `unknown` at which `residual` is zero; NaN if that many steps do not find it."""
    both = ca.symvar(ca.vertcat(unknown, residual))
    given = ca.SX(ca.vertcat(*both[unknown.numel() :]))
    step = -ca.solve(ca.jacobian(residual, unknown), residual)
    share = ca.SX(1)
    if line_search:
        size = ca.Function("size", [unknown, given], [ca.norm_inf(residual)])
        now, is_settled = size(unknown, given), _is_settled(step, unknown)
        for trial in (0.5**k for k in reversed(range(_HALVINGS))):
            helps = size(unknown + trial * step, given) <= (1 - trial / 2) * now
            share = ca.if_else(ca.logic_or(helps, is_settled), trial, share)
    outputs = [unknown + share * step, _is_settled(step, unknown)]
    improve = repeated(f"{name}_newton", [unknown, given], outputs, steps)
    for _ in range(steps):
        guess, settled = improve(guess, given)
    return guess + ca.sqrt((settled > 0) - 1)


def _is_settled(step: ca.SX, root: ca.SX) -> ca.SX:
    return ca.sumsqr(step) <= _SETTLED**2 * (1 + ca.sumsqr(root))
