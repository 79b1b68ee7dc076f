"""Sampled linear systems: the turbine's model joined to a law, and frequency responses."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import expm, matrix_balance
from scipy.linalg.lapack import zgees

from modelspec.arrays import Array
from modelspec.tuning.law import DEMANDS, SENSED
from modelspec.tuning.model import STATES, Linearised


class Joined(NamedTuple):
    """The model's states and then the law's, with the loop through the torque closed."""

    a: Array
    b: Array  # a column for each of the model's inputs
    pitch: Array  # the law's demand, as a row of factors on the states


def join(model: Linearised, row: int, law: Array, step: float) -> Joined:
    order, inputs, memory = len(STATES), model.b.shape[-1], len(law) - len(DEMANDS)
    rates = np.hstack([model.a[row], model.b[row]])
    moved = expm(np.pad(rates * step, ((0, inputs), (0, 0))))[:order]
    answers = np.hstack([law[:, memory:] @ model.c[row, : len(SENSED)], law[:, :memory]])
    (pitch, torque), takes = answers[memory:], np.pad(moved[:, order:], ((0, memory), (0, 0)))
    apart = np.vstack([np.pad(moved[:, :order], ((0, 0), (0, memory))), answers[:memory]])
    return Joined(apart + np.outer(takes[:, 1], torque), takes, pitch)


def connected(a: Array, fed: Array, seen: Array) -> Array:
    """The states on a path from those that are `fed` to those that are `seen`."""
    links = a != 0
    for _ in range(len(a)):
        more = fed | links @ fed, seen | seen @ links
        if (more[0] == fed).all() and (more[1] == seen).all():
            break
        fed, seen = more
    return np.flatnonzero(fed & seen)


def _never(_: complex) -> bool:
    return False


def respond(a: Array, b: Array, c: Array, z: Array) -> tuple[Array, Array]:
    """c (z - a)^-1 b as (point, row, column, z), and the poles, of a system for each point."""
    # Torques and angles differ by nine orders, which would cost the Schur form its accuracy.
    sizes = matrix_balance(abs(a).max(axis=0), permute=False, separate=True)[1][0]
    forms = [zgees(_never, each) for each in a * sizes / sizes[:, None]]
    upper, turn = (np.array([form[k] for form in forms]) for k in (0, 3))
    left, right = c * sizes @ turn, (b / sizes[:, None]).swapaxes(1, 2) @ turn.conj()
    poles, (count, rows, order) = np.diagonal(upper, axis1=1, axis2=2), left.shape
    solved = np.zeros((count, order, rows * len(z)), complex)  # c (z - a)^-1, transposed
    tiled = np.tile(z, rows)
    for k in range(order):
        known = (
            np.repeat(left[..., k], len(z), axis=1) + (upper[:, None, :k, k] @ solved[:, :k])[:, 0]
        )
        solved[:, k] = known / (tiled - poles[:, k, None])
    response = right @ solved
    return response.reshape(count, -1, rows, len(z)).swapaxes(1, 2), poles
