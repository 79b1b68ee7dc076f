"""The reference's QP solver, at the limit of precision."""

from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

from harness.reference.qp import Qp


def test_800_turbines_on_their_way_into_saturation():
    """A QP of `boersma` from a closed loop, on which PIQP stalls with its usual settings."""
    stored = np.load(Path(__file__).with_name("stalling_qp.npz"))

    def matrix(name):
        columns, ends = (stored[f"{name}_{part}"].cumsum() for part in ("columns", "lengths"))
        shape = len(ends), len(stored["gradient"])
        return sparse.csr_array((stored[name], columns, np.append(0, ends)), shape)

    vectors = {name: stored[name] for name in ("gradient", "to", "low", "high", "x_low", "x_high")}
    qp = Qp(**vectors, **{name: matrix(name) for name in ("hessian", "equal", "rows")})
    x = qp.solve()
    assert x is not None and qp.equal @ x == pytest.approx(qp.to, abs=1e-7)
    assert (qp.low - 1e-7 < qp.rows @ x).all() and (qp.rows @ x < qp.high + 1e-7).all()
