"""What both back ends make of second derivatives that Gauss-Newton would leave out."""

import casadi as ca

from modelspec.modelling.graph import Expr

_LARGEST = 1e30  # beyond it an entry is dropped, as is that of x^1.5 at 0


def made_convex(curvature: Expr) -> Expr:
    """Drops the variables in which it is concave, and makes the diagonal dominate the rest."""
    curvature = ca.SX(curvature)
    for k, entry in enumerate(curvature.nonzeros()):
        curvature.nz[k] = ca.if_else(ca.fabs(entry) < _LARGEST, entry, 0)
    kept = ca.diag(ca.densify(ca.diag(curvature)) >= 0)
    curvature = kept @ curvature @ kept
    diagonal = ca.diag(curvature)
    beside = ca.sum2(ca.fabs(curvature - ca.diag(diagonal)))
    return curvature + ca.diag(ca.sparsify(ca.fmax(beside - diagonal, 0)))
