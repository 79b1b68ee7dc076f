"""Which solver takes an MPC."""

from enum import Enum

import casadi as ca

from codegen.solvers.flat import flat_size
from codegen.solvers.native.condensing import NotNative, check_native
from modelspec.limits import MAX_HORIZON
from modelspec.modelling.graph import uses
from modelspec.modelling.inlining import inlined
from modelspec.modelling.mpc import Mpc

MOST_FLAT = 400  # states and controls of the whole farm; the work grows with their cube
_CONDENSING_EACH = 1000  # operations to print that are worth it, to be rid of one of those


class Backend(Enum):
    CONDENSED = "native"
    STAGED = "native, by stages"
    ACADOS = "acados"
    STAGED_ACADOS = "acados, by stages"

    @property
    def is_acados(self) -> bool:
        return self in (Backend.ACADOS, Backend.STAGED_ACADOS)


def choose_backend(mpc: Mpc, wanted: str | None, for_host: bool) -> Backend:
    """Left to us it is native, but for a plain farm MPC that acados has always taken."""
    is_plain = _is_plain(mpc)
    acados = Backend.ACADOS if is_plain else Backend.STAGED_ACADOS
    if wanted == "acados":
        return acados
    try:
        check_native(mpc)
        refusal = None
    except NotNative as error:
        refusal = error
    if not wanted and for_host and is_plain and (refusal or mpc.is_nonlinear):
        return acados
    size = flat_size(mpc)
    if size <= MOST_FLAT and (
        refusal or mpc.is_separable or _condensing_work(mpc) > _CONDENSING_EACH * size
    ):
        return Backend.STAGED
    if refusal and wanted:
        raise NotNative(
            f"{mpc.where}{refusal}, and its {size} states and controls are more than the "
            f"{MOST_FLAT} that the native solver takes as one problem; use --solver acados"
        )
    return acados if refusal else Backend.CONDENSED


def _is_plain(mpc: Mpc) -> bool:
    """Whether every stage is alike, and every decision a turbine's."""
    terms = [*mpc.costs, *mpc.bounds, *mpc.controls, *mpc.states, *mpc.derived]
    expressions = [x for each in terms for x in vars(each).values() if isinstance(x, ca.SX)]
    return not (
        mpc.level == "turbine"
        or mpc.horizon > MAX_HORIZON
        or mpc.ode
        or mpc.plans
        or mpc.dampings
        or mpc.linearisations
        or any(len(each.stages) < mpc.horizon for each in mpc.costs + mpc.bounds)
        or any(each.price is not None for each in mpc.bounds)
        or not all(each.per_turbine for each in mpc.controls)
        or not all(each.is_curved for each in mpc.costs)
        or uses(ca.veccat(*expressions), mpc.stage)
    )


def _condensing_work(mpc: Mpc) -> int:
    """Each stage's dynamics are differentiated by every control before it, unless linear."""
    if mpc.ode and mpc.ode.method.is_implicit:
        return _CONDENSING_EACH * MOST_FLAT + 1
    dynamics = ca.SX(ca.vertcat(*(state.dynamics.expression for state in mpc.states)))
    if mpc.is_linear(dynamics):
        return 0
    repeats = mpc.ode.method.steps if mpc.ode else 1
    size = 1 + repeats * ca.n_nodes(inlined(dynamics))
    return int(size * len(mpc.controls) * mpc.horizon**2)
