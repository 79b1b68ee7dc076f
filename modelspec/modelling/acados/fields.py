"""Which fields of an `AcadosOcp` are honoured. Any other that is not at its default is refused."""

import re
from typing import Any

import casadi as ca
import numpy as np

from modelspec.errors import InputError

_AT = "(_0|_e)?"
_HONOURED = {
    "model": (
        "x|xdot|u|z|p|p_global|f_expl_expr|f_impl_expr|disc_dyn_expr"
        f"|(con_(h|phi|r)_expr|con_r_in_phi|cost_(y|psi|r_in_psi)_expr){_AT}"
        f"|cost_expr_ext_cost(_custom_hess)?{_AT}"
        "|name|t|pi|._labels?|nu_original|gnsf.*|get_matrices_fun|phi_fun.*|f_lo_fun.*"
    ),
    "cost": f"(cost_type|W|Vx|Vu|Vz|yref|[Zz][lu]){_AT}|cost_ext_fun_type_0",
    "constraints": (
        f"([lu](bx|bu|g|h|phi)|idx(bx|bu|bxe)|idxs(bx|bu|g|h|phi)|C|D|constr_type){_AT}"
        f"|[lu]s(bx|bu|g|h|phi)?{_AT}|has_x0"
    ),
    "solver_options": (
        "tf|N_horizon|Tsim|time_steps|shooting_nodes|cost_scaling|integrator_type|collocation_type"
        "|sim_method_.*|nlp_solver_.*|globalization.*|levenberg_marquardt|hessian_approx"
        # How acados's own solvers work, or what they tell. The solution is the same.
        "|exact_hess_.*|fixed_hess|qp_solver.*|hpipm_mode|qpscaling_.*|nlp_qp_tol_.*|tol|qp_tol"
        "|alpha_.*|line_search_.*|eps_sufficient_descent|full_step_dual|initialize_t_slacks"
        "|print_level|log_.*|rti_log_.*|store_iterates|eval_residual_at_max_iter|ext_fun_.*"
        "|with_(batch_functionality|solution_sens.*|value_sens.*)|solution_sens_.*|sens_forw_p"
        "|num_threads_in_batch_solve"
    ),
}
# These change each step of the iteration, and so the result of one that stops early.
_OF_THE_PATH = (
    "regularize_method|reg_.*|(with_)?adaptive_levenberg_marquardt.*|(with_)?anderson_.*"
    "|ext_cost_num_hess|search_direction_mode|use_constraint_hessian_in_feas_qp|byrd_omojokon.*"
    "|allow_direction_mode_switch_to_nominal"
)


def refusal(field: str, remedy: str = "leave it at its default") -> InputError:
    return InputError(f"wakegen does not honour the AcadosOcp's {field}; {remedy}")


def size_of(model: Any, field: str) -> int:
    symbols: Any = getattr(model, field, None)
    return 0 if is_empty(symbols) else int(symbols.numel())


def is_empty(value: Any) -> bool:
    if isinstance(value, ca.SX | ca.MX | ca.DM):
        return bool(value.numel() == 0)
    return value is None or np.size(value) == 0


def check_fields(ocp: Any) -> None:
    if not all(hasattr(ocp, part) for part in _HONOURED) or isinstance(ocp.model, list):
        raise InputError(f"acados_ocp takes an AcadosOcp, not {type(ocp).__name__}")
    if getattr(ocp, "zoro_description", None):
        raise refusal("zoro_description")
    converges = ocp.solver_options.nlp_solver_type != "SQP_RTI"
    for part, honoured in _HONOURED.items():
        given = getattr(ocp, part)
        defaults = _fields(type(given)())
        honoured += f"|{_OF_THE_PATH}" * (converges and part == "solver_options")
        for name, value in _fields(given).items():
            is_default = _same(value, defaults.get(name))
            if not (is_default or re.fullmatch(honoured, name)):
                raise refusal(f"{part}.{name}")
            # An older acados has no such field, and would pass over it.
            if not is_default and name not in defaults and re.match("con_|[lu]h_0|idx", name):
                raise refusal(f"{part}.{name}", "your version of acados does not have it")
            if re.fullmatch(f"[lu]s(bx|bu|g|h|phi)?{_AT}|Vz{_AT}", name) and np.any(value):
                raise refusal(f"{part}.{name}", "it must be zero")


def _fields(record: Any) -> dict[str, Any]:
    return {name.rpartition("__")[2]: value for name, value in vars(record).items()}


def _same(value: Any, default: Any) -> bool:
    if isinstance(value, dict) or isinstance(default, dict):
        return bool(value == default)
    if is_empty(value) or is_empty(default):
        return is_empty(value) and is_empty(default)
    return not isinstance(value, ca.SX | ca.MX) and np.array_equal(value, default)
