"""The Dynamic Flow Predictor: each rotor's coming wind, and how upstream power will change it.

Kazda and Cutululis (2020) only outline it, so the Kalman filter's form and constants are ours.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import casadi as ca
import numpy as np

from modelspec.arrays import Array
from modelspec.cases.case import Case
from modelspec.controllers.steering import farm_wind_direction
from modelspec.modelling.block import Block, clip
from modelspec.modelling.controller import Controller
from modelspec.modelling.graph import Expr
from modelspec.physics.wakes import wind_frame

PATHS = 2  # per turbine
HISTORY = 10  # steps
LAG_SLACK = 1  # steps that a wake may be early or late, in a wind other than the design's
FRANDSEN_START, FRANDSEN_GROWTH = 1.8, 0.15  # wake area over rotor area, and per diameter
MEAN_TIME = 600.0  # s
SECTORS = 72
DISPATCH_PERIOD = 20.0  # s


@dataclass(frozen=True, eq=False)
class WakePaths:
    """(turbines, PATHS), for the design wind. The MPC couples only these, so that it is sparse."""

    source: Array  # -1 for none
    lag: Array  # steps of travel

    def at_lag(self, lag: int) -> Array:
        return np.where(np.abs(self.lag - lag) <= LAG_SLACK, self.source, -1)


def _strongest_sources(case: Case, direction: float, reach: float) -> tuple[Array, Array]:
    """The turbines whose wakes each one feels most, within `reach` m, and their distances."""
    diameter = case.turbine.diameter
    along, across = wind_frame(case.layout / diameter, direction)
    downwind, leftward = along[:, None] - along, across[:, None] - across
    area = FRANDSEN_START + FRANDSEN_GROWTH * np.abs(downwind)
    felt = (downwind > 1) * (downwind * diameter < reach)
    padded = np.pad(np.round(felt * np.exp(-(leftward**2) / area) / area, 9), ((0, 0), (0, PATHS)))
    source = np.argsort(-padded, axis=1, kind="stable")[:, :PATHS]
    source[np.take_along_axis(padded, source, axis=1) < 0.02] = -1
    return source, diameter * np.take_along_axis(downwind, source, axis=1)


def find_paths(case: Case, step: float) -> WakePaths:
    wanted = case.spec.controller
    stride = wanted.design_wind * step
    source, distance = _strongest_sources(case, wanted.design_direction, HISTORY * stride)
    return WakePaths(source, np.maximum(np.round(distance / stride), 1 + LAG_SLACK))


def sector_sources(case: Case) -> Array:
    """(turbines, SECTORS, PATHS), for the wind from 360 k / SECTORS degrees."""
    directions = np.arange(SECTORS) * 360 / SECTORS
    reach = HISTORY * DISPATCH_PERIOD * case.spec.controller.design_wind
    return np.stack([_strongest_sources(case, each, reach)[0] for each in directions], axis=1)


def build(controller: Controller, horizon: int, every: int) -> WakePaths:
    case = controller.case
    paths = find_paths(case, every * case.spec.controller.period)
    _averages(controller.farm_block("averages"), case, every)
    _predictor(controller.farm_block("flow", every=every), case, paths, horizon)
    return paths


def _averages(block: Block, case: Case, every: int) -> None:
    lag, wind = block.period * every / 4, block.input("wind_estimate")
    half_rho_area = block.own("half_rho_area", case.fleet.each("half_rho_area"))
    ct = block.input("thrust_estimate") / (half_rho_area * wind**2)
    power = block.input("power") / case.turbine.rated_power
    block.output("mean_wind", block.low_pass("wind", wind, lag), "m/s")
    block.output("mean_ct", block.low_pass("ct", clip(ct, 0, 0.85), lag))
    block.output("mean_power", block.low_pass("power", power, lag))


def _predictor(block: Block, case: Case, paths: WakePaths, horizon: int) -> None:
    turbine = case.turbine
    wind, ct, power = (block.input(f"mean_{name}") for name in ("wind", "ct", "power"))
    level = block.state("level", wind)
    # Newest first. Both are deviations, so that the Kalman filter carries the steady wake.
    gusts = _delay_line(block, "gusts", wind - level)
    loads = _delay_line(block, "loads", ct - block.low_pass("usual_ct", ct, MEAN_TIME))
    memory = ca.exp(-block.period / block.parameter("gust_time", 50.0, "s", "Of a gust", 1, 1e4))
    carried = block.parameter("gust_coherence", 0.6, "-", "Of a gust at the next rotor", 0, 1)
    default = 1.2 if case.slow_turbines else 0.3
    elasticity = block.parameter("thrust_elasticity", default, "-", "d ln C_T / d ln P", -2, 3)

    direction = farm_wind_direction(block)
    nearest = ca.floor(direction * (SECTORS / (2 * np.pi)) + 0.5)
    row = block.index * SECTORS + ca.if_else(nearest < SECTORS, nearest, 0)
    sources = block.lookup("sector_sources", sector_sources(case), row * PATHS, PATHS)
    unwaked = sources[0] < 0
    free = ca.fmax(block.sum(level * unwaked) / block.sum(unwaked), 1)
    steps_per_diameter = turbine.diameter / (free * block.period)

    def wakes_of(sources: Expr) -> Iterator[_Wake]:
        return _wakes(block, case, sources, 1.5 * np.pi - direction, ca.vertcat(ct, power, level))

    # What is on its way comes along the paths of the present wind.
    arriving = ca.SX.zeros(horizon + 1)
    for source, wake in zip(ca.vertsplit(sources), wakes_of(sources), strict=True):
        its_gusts, its_loads = ca.vertsplit(
            block.at_turbine(source, ca.vertcat(gusts, loads)), HISTORY
        )
        lag = ca.fmax(wake.distance * steps_per_diameter, 1)
        for ahead in range(horizon + 1):
            age = clip(lag - ahead, 0, HISTORY - 1)
            fading = memory ** ca.fmax(ahead - lag, 0)
            arriving[ahead] += carried * wake.overlap * fading * _between(its_gusts, age)
            arriving[ahead] += wake.per_ct * _between(its_loads, age)

    # What the plan itself will change is known along the design's, as far as the wind follows them.
    slopes, design_lags = [], block.constant("path_lags", paths.lag)
    for path, wake in enumerate(wakes_of(block.constant("path_sources", paths.source))):
        design = design_lags[path]
        lag = clip(wake.distance * steps_per_diameter, design - LAG_SLACK, design + LAG_SLACK)
        per_power = wake.per_ct * elasticity * wake.ct / ca.fmax(wake.power, 0.02)
        slopes.append(per_power * _tents(lag - 1, max(horizon - 1, 1)).T)

    level, gust = _kalman_filter(block, level, wind - arriving[0], memory)
    coming = ca.vertcat(*(level + memory**k * gust + arriving[k] for k in range(1, horizon + 1)))
    cubic, rated, rated_wind = (
        block.own(name, case.fleet.each(name))
        for name in ("power_per_wind_cubed", "rated_power", "rated_wind")
    )
    cubic, rated = cubic / turbine.rated_power, rated / turbine.rated_power
    running = block.input("available_power") > 0
    per_wind = ca.if_else(level < rated_wind, 3 * cubic * level**2, 0)
    block.output("predicted_wind", coming, "m/s")
    block.output("predicted_power", running * clip(cubic * coming**3, 0, rated))
    block.output("wake_slopes", running * per_wind * ca.vertcat(*slopes))


@dataclass(frozen=True)
class _Wake:
    ct: Expr  # of its source
    power: Expr
    distance: Expr  # diameters downwind
    overlap: Expr
    per_ct: Expr  # the wind's change with the source's C_T, m/s


def _wakes(block: Block, case: Case, sources: Expr, heading: Expr, state: Expr) -> Iterator[_Wake]:
    """`state` is each turbine's C_T, power and wind."""
    place = block.constant("positions", np.round(case.layout / case.turbine.diameter, 3))
    cover = ca.SX(0)
    for source in ca.vertsplit(sources):
        ct, power, wind, *its_place = ca.vertsplit(
            block.at_turbine(source, ca.vertcat(state, place))
        )
        east, north = ca.vertsplit((source >= 0) * (place - ca.vertcat(*its_place)))
        downwind = east * ca.cos(heading) + north * ca.sin(heading)
        leftward = north * ca.cos(heading) - east * ca.sin(heading)
        area = FRANDSEN_START + FRANDSEN_GROWTH * ca.fabs(downwind)
        # The strongest path goes first; the next gets what it leaves of the rotor.
        overlap = (downwind > 1) * ca.exp(-2 * leftward**2 / area) * (1 - cover)
        cover += overlap
        # The model update: Frandsen's deficit, (1 - sqrt(1 - 2 C_T / area)) / 2, linearised now.
        per_ct = -overlap * wind / (2 * area * ca.sqrt(1 - 2 * ct / area))
        yield _Wake(ct, power, downwind, overlap, per_ct)


def _delay_line(block: Block, name: str, value: Expr) -> Expr:
    line = ca.vertcat(value, block.state(name, ca.SX.zeros(HISTORY - 1), per_turbine=True))
    block.update(name, line[:-1])
    return line


def _tents(place: Expr, count: int) -> Expr:
    """Weights that interpolate linearly at `place` among positions 0 to count - 1."""
    return ca.fmax(1 - ca.fabs(place - ca.DM(range(count))), 0)


def _between(line: Expr, age: Expr) -> Expr:
    return ca.dot(_tents(age, HISTORY), line)


def _kalman_filter(block: Block, level: Expr, measured: Expr, memory: Expr) -> tuple[Expr, Expr]:
    """A slow level and a fading gust, seen as their sum. Variances are relative to the gust's."""
    drift = block.parameter("level_drift", 5e-4, "1/s", "Variance of the level's drift", 0, 1)
    noise = block.parameter("wind_noise", 0.05, "-", "Variance of the wind estimate", 1e-6, 100)
    transition = ca.diag(ca.vertcat(1, memory))
    state = ca.vertcat(level, memory * block.state("gust", 0, per_turbine=True))
    covariance = ca.reshape(block.state("covariance", ca.DM([1, 0, 0, 1])), 2, 2)
    covariance = transition @ covariance @ transition
    covariance += ca.diag(ca.vertcat(drift * block.period, 1 - memory**2))
    with_sum = ca.sum2(covariance)
    gain = with_sum / (ca.sum1(with_sum) + noise)
    state += gain * (measured - ca.sum1(state))
    block.update("covariance", covariance - gain @ with_sum.T)
    block.update("level", state[0])
    block.update("gust", state[1])
    return state[0], state[1]
