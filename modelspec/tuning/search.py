"""Finds the pitch loop's gains: the least cost in turbulence, with a stated margin everywhere."""

import hashlib
import json
import pickle
from collections.abc import Sequence
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import asdict, astuple, fields, replace
from functools import cache, lru_cache
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import numpy as np

from modelspec.arrays import Array
from modelspec.caching import cache_folder, digest_of
from modelspec.cases.case import Case, Series
from modelspec.controllers import make_controller
from modelspec.physics.fleet import Fleet
from modelspec.physics.turbine import Turbine
from modelspec.spec import FORMAT, Spec
from modelspec.tuning.closed_loop import checked_points
from modelspec.tuning.gains import MARGIN_WITHOUT_NOD, Gains, placed_gains, wanted_margin
from modelspec.tuning.law import Law
from modelspec.tuning.pitch_loop import PitchLoop, Points

# The blocks ask for their gains as they are built. Those built for tuning get placed ones.
is_tuning = ContextVar("is_tuning", default=False)

# A wake is slow to follow the pitch, so near fine pitch a rotor answers more than its table says.
_LEAST_HALVING = 0.15  # rad
_BOUNDS = [(-3, 1), (-5, 1), (0, 2), (-0.7, 1), (0, 0.5), (-5, 5), (-5, 5), (0, 1), (0, 20)]
# Logarithms of a share of the placed gain. A slower integral costs energy in lulls near rated
# wind, which a linear model cannot see, so the second is only for a loop that needs it.
_LEAST_INTEGRALS = (-4.3, _BOUNDS[1][0])
_START = [-1, -2, 0.5, 0, 0, 0, 0, 0, 0]
_START_AFLOAT = [-1, -3.5, 0.5, -0.5, 0, 1.5, -0.6, 0, 0.4]
_SPARE = 0.005  # of margin, for the rounding of the gains
_ROUNDS = 3
_SLOWEST = 0.05  # the least gain_without_nod, and its step
# A finer difference would magnify rounding, and give each processor other gains.
_OPTIONS = {"eps": 1e-4, "maxiter": 60}
_TOLERANCE, _TOLERANCE_AFLOAT = 1e-5, 1e-4  # of the cost, which afloat has a long, level valley


class Tuning(NamedTuple):
    gains: Gains
    shortfall: str  # empty if the search converged and the margin is met at every point


@lru_cache(maxsize=8)
def tune(turbine: Turbine, by_speed: bool) -> Tuning:
    """From the user's cache, since every command asks for it."""
    package = Path(__file__).parents[1]
    sources = digest_of([*package.rglob("*.py"), *package.rglob("*.csv")])
    given = pickle.dumps((sources, astuple(turbine), by_speed, version("scipy"), version("casadi")))
    path = cache_folder("tunings") / f"{hashlib.sha256(given).hexdigest()[:32]}.json"
    with suppress(OSError, ValueError, TypeError):
        gains, shortfall = json.loads(path.read_text())
        return Tuning(Gains(**gains), shortfall)
    tuning = tune_afresh(turbine, by_speed)
    with suppress(OSError):  # a part of a file is no JSON, and is made again
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps([asdict(tuning.gains), tuning.shortfall]))
    return tuning


def tune_afresh(turbine: Turbine, by_speed: bool) -> Tuning:
    law = _law(turbine, by_speed)
    for least_integral in _LEAST_INTEGRALS:
        if not (tuning := _tuned(law, least_integral)).shortfall:
            break
    return tuning


def _tuned(law: Law, least_integral: float) -> Tuning:
    turbine = law.controller.case.turbine
    points, checked = _design_points(turbine), _checked(turbine)
    search, everywhere = _Search(law, points), _Search(law, checked)
    bounds = [_BOUNDS[0], (least_integral, _BOUNDS[1][1]), *_BOUNDS[2:]]
    x, failure = search.run(_START_AFLOAT if turbine.floating else _START, bounds)
    # It would then only be sensing gusts, and on a monopile it senses the waves as well.
    if not (turbine.floating or search.nod_spares_tower(x)):
        bounds[3] = bounds[5] = bounds[6] = (0, 0)
        x, failure = search.run(_START, bounds)
    # Most points never bind, so each joins the search only once it does.
    for _ in range(_ROUNDS):
        if not (lacking := everywhere.room(x).min(axis=1) < _SPARE / 2).any():
            break
        points = Points(*(np.append(a, b[lacking]) for a, b in zip(points, checked, strict=True)))
        search = _Search(law, points)
        x, failure = search.run(x, bounds)
    gains = Gains(*(float(f"{round(each, 7):.3g}") for each in astuple(search.gains_at(x))))
    shortfall = search.shortfall(gains) or everywhere.shortfall(gains)
    slower = search.gain_without_nod(gains)
    unsafe = "" if slower else f"with no nodding sensor it lacks a margin of {MARGIN_WITHOUT_NOD:g}"
    gains = replace(gains, gain_without_nod=slower or _SLOWEST)
    return Tuning(gains, "; ".join(filter(None, [shortfall, failure, unsafe])))


def _law(turbine: Turbine, by_speed: bool) -> Law:
    """At the default step, since the scenario may not change the controller."""
    controller = {"kind": "greedy", "derating": "speed" if by_speed else "torque"}
    keys = {"format": FORMAT, "farm": {"grid": {"columns": 1}}, "controller": controller}
    spec, still = Spec.model_validate(keys), Series.constant(0.0)
    alone = Fleet.of_one(turbine, 1, None), np.zeros((1, 2)), None
    case = Case(spec, "tuning", *alone, still, still, {"reference": still}, turbine.rated_power, [])
    before = is_tuning.set(True)
    try:
        free = [*(each.name for each in fields(Gains)), "torque_holding"]
        return Law(make_controller(case), spec.scenario.step, free)
    finally:
        is_tuning.reset(before)


def _design_points(turbine: Turbine) -> Points:
    """With the power held, as a farm's demand makes any turbine do."""
    full = turbine.full_power_wind
    strong = full + (turbine.cut_out_wind - full) * np.array([0.05, 0.2, 0.5, 0.85])
    derated = turbine.rated_wind * np.array([0.6, 0.8, 0.8, 1.0, 1.3, 1.3, 2])
    share = np.array([1, 1, 1, 1, 0.5, 0.6, 0.2, 0.7, 0.5, 0.1, 0.2])
    weight = np.where(share < 1, 0.25, 1.0)
    weight[0] = 0.0  # gusts soon take a turbine out of that point, so only its margin counts
    return Points(np.append(strong, derated), share, 0 * share, weight)


def _checked(turbine: Turbine) -> Points:
    """Those of the stability check, with the torque held if the turbine's default is so."""
    wind, share = checked_points(turbine)
    return Points(wind, share, np.full_like(wind, turbine.torque_holding), 0 * wind)


class _Search:
    def __init__(self, law: Law, points: Points) -> None:
        self._turbine = turbine = law.controller.case.turbine
        self._points, self._placed = points, placed_gains(turbine)
        self._wanted = wanted_margin(turbine, points.wind, points.share)
        every_path = self.gains_at([-1, -2, 0.5, 0, 0.01, 0.1, 0.1, 0.1, 0.1])
        self._loop = PitchLoop(law, points, asdict(every_path))
        self._figures = cache(lambda gains: self._loop.figures(asdict(gains)))

    def gains_at(self, x: Array | Sequence[float]) -> Gains:
        turbine, placed = self._turbine, self._placed
        nod_scale = 4.0 if turbine.floating else 0.5 / turbine.rated_rotor_speed
        rise_scale = 0.05 if turbine.floating else 1.0
        return Gains(
            pitch_gain=np.exp(x[0]) * placed.pitch_gain,
            pitch_integral_gain=np.exp(x[1]) * placed.pitch_integral_gain,
            pitch_gain_halving=np.exp(x[2]) * _LEAST_HALVING,
            nod_filter_frequency=np.exp(x[3]) * placed.nod_filter_frequency,
            pitch_gain_relief=x[4],
            pitch_integral_rise=x[8] * rise_scale * placed.pitch_integral_gain,
            nod_gain=nod_scale * x[5],
            nod_lead_gain=nod_scale * x[6],
            # A floating tower's mode has a shape that the model knows too little of.
            nod_notch_depth=float(turbine.floating),
            tower_notch_depth=x[7],
        )

    def room(self, x: Array) -> Array:
        """The margins beyond the wanted one, with a row for each point."""
        return self._figures(self.gains_at(x))["margin"] - self._wanted[:, None]

    def _cost(self, x: Array) -> float:
        figures = self._figures(self.gains_at(x))
        return float(np.log(sum(each for name, each in figures.items() if name != "margin")))

    def _penalised(self, x: Array) -> float:
        lacking = np.minimum(self.room(x).min(axis=1) - _SPARE, 0)
        return self._cost(x) + 100 * float(lacking @ lacking)

    def run(
        self, start: Array | Sequence[float], bounds: Sequence[tuple[float, float]]
    ) -> tuple[Array, str]:
        """Also gives the optimiser's own words if it failed."""
        # Imported here because it is slow to load.
        from scipy.optimize import minimize

        tolerance = _TOLERANCE_AFLOAT if self._turbine.floating else _TOLERANCE
        common = {"method": "SLSQP", "bounds": bounds, "tol": tolerance, "options": _OPTIONS}
        margins = {"type": "ineq", "fun": lambda x: self.room(x).ravel() - _SPARE}
        tried = [np.array(start, float)]
        for is_retry in (False, True):
            # A penalty finds its way from an unstable start, where a constraint does not.
            if is_retry or self._figures(self.gains_at(tried[-1]))["margin"].min() < 0:
                tried.append(minimize(self._penalised, min(tried, key=self._penalised), **common).x)
            found = minimize(self._cost, tried[-1], constraints=margins, **common)
            if found.success:
                return found.x, ""
            tried.append(found.x)
        return min(tried, key=self._penalised), f"the optimiser ended with '{found.message}'"

    def shortfall(self, gains: Gains) -> str:
        margins, (wind, share, _, _) = self._figures(gains)["margin"].min(axis=1), self._points
        at = int(np.argmin(margins - self._wanted))
        if margins[at] >= self._wanted[at]:
            return ""
        left = f"a margin of {margins[at]:.2f}" if margins[at] > 0 else "an unstable loop"
        return (
            f"its gains leave {left} at {wind[at]:.1f} m/s and {share[at]:.0%} of the power, "
            f"where {self._wanted[at]:g} is wanted"
        )

    def nod_spares_tower(self, x: Array) -> bool:
        both = self.gains_at(x), replace(self.gains_at(x), nod_gain=0.0, nod_lead_gain=0.0)
        damped, free = (self._figures(each)["tower_moment"] for each in both)
        return bool(damped < free)

    def gain_without_nod(self, gains: Gains) -> float | None:
        """The factor on the loop's speed that is safe with no feedback from the nacelle."""
        for share in np.arange(1, _SLOWEST / 2, -_SLOWEST).round(2):
            slower = replace(
                gains,
                pitch_gain=share * gains.pitch_gain,
                pitch_integral_gain=share**2 * gains.pitch_integral_gain,
                pitch_integral_rise=share**2 * gains.pitch_integral_rise,
                nod_gain=0.0,
                nod_lead_gain=0.0,
            )
            if self._figures(slower)["margin"].min() >= MARGIN_WITHOUT_NOD:
                return float(share)
        return None
