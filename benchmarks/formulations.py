"""Equivalent forms of a recording's QPs, so that each peer can take the one that suits it."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from problems import Recording
from scipy import sparse

from harness.reference.qp import Qp
from modelspec.arrays import Array

MATRICES = ("hessian", "equal", "rows")
_LARGEST_DENSE = 600  # variables; beyond it, a dense form is far slower than the others


@dataclass(frozen=True)
class Posed:
    """The first controls are `controls @ x + offset`."""

    qp: Qp
    controls: sparse.sparray
    offset: Array


def _inverse(matrix: sparse.csc_array) -> sparse.sparray:
    """Of dynamics, which are triangular over the horizon, so this series ends within it."""
    scale = sparse.diags_array(1 / matrix.diagonal())
    lower = -scale @ sparse.tril(matrix, -1)
    assert not sparse.triu(matrix, 1).count_nonzero()
    term = total = sparse.csc_array(scale)
    while (term := lower @ term).count_nonzero():
        total = total + term
    return total


def _eliminate(qp: Qp, variables: Array, equations: Array, count: int) -> Posed:
    equal = sparse.csr_array(qp.equal)
    size = equal.shape[1]
    kept = np.setdiff1d(np.arange(size), variables)
    others = np.setdiff1d(np.arange(equal.shape[0]), equations)
    pivot = sparse.csc_array(equal[equations][:, variables])
    inverse = _inverse(pivot)
    place = sparse.eye_array(size, format="csc")
    basis = sparse.csr_array(
        place[:, kept] - place[:, variables] @ (inverse @ equal[equations][:, kept])
    )
    offset = place[:, variables] @ (inverse @ qp.to[equations])
    bounded = variables[np.isfinite(qp.x_low[variables]) | np.isfinite(qp.x_high[variables])]
    rows = sparse.vstack([qp.rows, sparse.csr_array(place)[bounded]])
    reduced = Qp(
        basis.T @ qp.hessian @ basis,
        basis.T @ (qp.gradient + qp.hessian @ offset),
        equal[others] @ basis,
        qp.to[others] - equal[others] @ offset,
        rows @ basis,
        np.concatenate([qp.low, qp.x_low[bounded]]) - rows @ offset,
        np.concatenate([qp.high, qp.x_high[bounded]]) - rows @ offset,
        qp.x_low[kept],
        qp.x_high[kept],
    )
    return Posed(reduced, basis[:count], offset[:count])


def _on_one_pattern(forms: list[Posed]) -> list[Posed]:
    """So that a solver can update its matrices and keep its ordering. Hessians become upper."""
    changes: list[dict[str, Any]] = [{} for _ in forms]
    for name in MATRICES:
        matrices = [sparse.csc_array(getattr(form.qp, name)) for form in forms]
        pattern = sum((abs(each) for each in matrices[1:]), abs(matrices[0]))
        pattern = sparse.csc_matrix(sparse.triu(pattern) if name == "hessian" else pattern)
        pattern.eliminate_zeros()
        pattern.sort_indices()
        places = pattern.tocoo()
        for change, matrix in zip(changes, matrices, strict=True):
            change[name] = pattern.copy()
            if pattern.nnz:
                change[name].data = np.asarray(matrix[places.row, places.col]).ravel()
    return [
        replace(form, qp=replace(form.qp, **change))
        for form, change in zip(forms, changes, strict=True)
    ]


def formulations(recording: Recording) -> dict[str, list[Posed]]:
    """The reference's variables begin with the controls; its equations, with their dynamics."""
    assert recording.controller.problem
    count, problems = recording.count, recording.problems
    size, (equations, total) = count * recording.controller.problem.horizon, problems[0].equal.shape
    first = sparse.eye_array(count, total, format="csr")
    forms = {"all variables": [Posed(qp, first, np.zeros(count)) for qp in problems]}
    choices = {}
    if equations > size:
        choices["states and errors"] = np.arange(size), np.arange(size)
        choices["controls and errors"] = np.arange(size, 2 * size), np.arange(size)
    if size < _LARGEST_DENSE:
        choices["condensed"] = np.arange(total - equations, total), np.arange(equations)
    forms |= {
        name: [_eliminate(qp, *choice, count) for qp in problems]
        for name, choice in choices.items()
    }
    return {name: _on_one_pattern(each) for name, each in forms.items()}


def changed(before: Qp, after: Qp) -> set[str]:
    def values(qp: Qp, name: str) -> Array:
        return getattr(qp, name).data if name in MATRICES else getattr(qp, name)

    names = [field.name for field in fields(Qp)]
    return {name for name in names if not np.array_equal(values(before, name), values(after, name))}
