"""Finds the pitch loop's gains: the least cost in turbulence, with a stated margin everywhere."""

from dataclasses import astuple, dataclass, replace
from functools import lru_cache

import numpy as np

from modelspec.arrays import Array
from modelspec.rotor_wind import harmonic_spectra
from modelspec.tuning.model import INPUTS, OUTPUTS, linearise
from modelspec.turbine import Turbine

MARGIN = 0.4  # the least distance of the loop's Nyquist curve from -1
# Just above rated wind a floating turbine cannot have that, and no gust leaves it there for long.
MARGIN_AT_RATED = 0.2
MARGIN_WITHOUT_NOD = 0.2
FILTER_DAMPING, NOTCH_DAMPING = 0.7, 0.3
RISE_PITCH = (0.1, 0.2)  # rad above fine pitch, where a floating turbine can take a faster loop
POWER_FILTER_TIME = 0.2  # s
OFFSET_TIME = 10.0  # over the frequency of the filter that follows it
# The cost adds up the squares of these ratios.
_SPEED = 0.02  # of rated speed
_PITCH_RATE = 0.035  # of the most that the actuator gives
_FASTEST_PITCH = 0.15  # rad for each radian of rated turning; a limit above it means none
_TOWER = 0.06  # of the moment of a thrust coefficient of 1 in rated wind
_PLATFORM = 0.012  # rad
_PLATFORM_BY_SPEED = 0.006  # rad; a slowed rotor damps the platform less
_WAVE_RATE, _WAVE_FREQUENCY = 1e-3, 0.7  # rad/s: of the platform in the sea, and of the sea
_DRIFT = 3.0**2 / 600  # m2/s3: the mean wind wanders by 3 m/s in ten minutes
# A wake is slow to follow the pitch, so near fine pitch a rotor answers more than its table says.
_LEAST_HALVING = 0.15  # rad
_DELAY = 0.05  # s, from a measurement to its demand taking effect
_PLACED_DAMPING = 0.8


@dataclass(frozen=True)
class Gains:
    """Named as the parameters that they are the defaults of."""

    pitch_gain: float
    pitch_integral_gain: float
    pitch_gain_halving: float
    nod_filter_frequency: float
    pitch_gain_relief: float = 0.0
    pitch_integral_rise: float = 0.0
    nod_gain: float = 0.0
    nod_lead_gain: float = 0.0
    nod_notch_depth: float = 0.0
    tower_notch_depth: float = 0.0
    gain_without_nod: float = 1.0


def filter_time(turbine: Turbine) -> float:
    return 0.25 / turbine.pitch_bandwidth


def roll_off(turbine: Turbine) -> float:
    """rad/s; the modes above it are not in the model, and must not reach the pitch."""
    return 5 * turbine.rated_rotor_speed


def placed_gains(turbine: Turbine) -> Gains:
    """Places the poles of a rigid rotor on a rigid tower, as the papers do."""
    wind = np.linspace(1.05 * turbine.rated_wind, turbine.cut_out_wind, 20)
    speed, pitch = turbine.rated_rotor_speed, turbine.steady(wind).pitch
    step = 0.01
    below, above = (turbine.aerodynamic_torque(wind, speed, pitch + d) for d in (-step, step))
    sensitivity = (below - above) / (2 * step)
    slope, at_fine = np.polyfit(pitch - turbine.fine_pitch, sensitivity, 1)
    # The surface is flat at its peak, where no finite gain would place the poles.
    at_fine = max(at_fine, 0.15 * sensitivity.max())
    per_error = turbine.inertia / (turbine.gear_ratio * at_fine)
    bandwidth = turbine.pitch_bandwidth
    return Gains(
        2 * _PLACED_DAMPING * bandwidth * per_error,
        bandwidth**2 * per_error,
        at_fine / max(slope, 0.1 * at_fine),
        2 * np.pi * (turbine.platform_frequency if turbine.floating else turbine.tower_frequency),
    )


@lru_cache(maxsize=8)
def tuned_gains(turbine: Turbine, by_speed: bool) -> Gains:
    # Imported here because it is slow to load.
    from scipy.optimize import minimize

    loop, placed = PitchLoop(turbine, by_speed), placed_gains(turbine)
    nod_scale = 4.0 if turbine.floating else 0.5 / turbine.rated_rotor_speed

    def gains_at(x: Array) -> Gains:
        return Gains(
            pitch_gain=np.exp(x[0]) * placed.pitch_gain,
            pitch_integral_gain=np.exp(x[1]) * placed.pitch_integral_gain,
            pitch_gain_halving=np.exp(x[2]) * _LEAST_HALVING,
            nod_filter_frequency=np.exp(x[3]) * placed.nod_filter_frequency,
            pitch_gain_relief=x[4],
            pitch_integral_rise=x[8] * placed.pitch_integral_gain,
            nod_gain=nod_scale * x[5],
            nod_lead_gain=nod_scale * x[6],
            # A floating tower's mode has a shape that the model knows too little of.
            nod_notch_depth=float(turbine.floating),
            tower_notch_depth=x[7],
        )

    bounds = [(-3, 1), (-5, 1), (0, 2), (-0.7, 1), (0, 0.5), (-5, 5), (-5, 5), (0, 1), (0, 1)]
    start = [-1, -2, 0.5, 0, 0, 0, 0, 0, 0]
    if turbine.floating:
        start = [-1, -3.5, 0.5, -0.5, 0, 1.5, -0.6, 0, 0.02]

    def search() -> Gains:
        found = minimize(
            lambda x: loop.cost(gains_at(x)),
            start,
            method="SLSQP",
            bounds=bounds,
            # A finer difference would magnify rounding, and give each processor other gains.
            options={"ftol": 1e-5, "eps": 1e-4},
        )
        return Gains(*(float(f"{round(x, 7):.3g}") for x in astuple(gains_at(found.x))))

    best = search()
    # It would then only be sensing gusts, and on a monopile it senses the waves as well.
    if not (turbine.floating or loop.nod_spares_tower(best)):
        bounds[5] = bounds[6] = (0, 0)
        best = search()
    return replace(best, gain_without_nod=loop.gain_without_nod(best))


def _second_order(s: Array, frequency: Array | float, damping: float) -> tuple[Array, Array]:
    """Low-pass and band-pass."""
    low = 1 / (1 + s / frequency * (2 * damping + s / frequency))
    return low, 2 * damping * s / frequency * low


class PitchLoop:
    """Frequency responses wherever pitch holds the speed, with a row for each such point."""

    def __init__(self, turbine: Turbine, by_speed: bool) -> None:
        self._turbine, self._platform = turbine, _PLATFORM_BY_SPEED if by_speed else _PLATFORM
        full = turbine.full_power_wind
        strong = full + (turbine.cut_out_wind - full) * np.array([0.05, 0.2, 0.5, 0.85])
        derated = turbine.rated_wind * np.array([0.6, 0.8, 0.8, 1.0, 1.3, 1.3, 2])
        share = np.array([1, 1, 1, 1, 0.5, 0.6, 0.2, 0.7, 0.5, 0.1, 0.2])
        model = self._model = linearise(turbine, np.append(strong, derated), share, by_speed)
        self._weights = np.where(model.share < 1, 0.25, 1.0)
        # Gusts soon take a turbine out of the point just above rated, so only its margin counts.
        self._weights[(model.wind == strong[0]) & (model.share == 1)] = 0.0
        self._wanted = np.where(
            self._weights, MARGIN, MARGIN_AT_RATED if turbine.floating else MARGIN
        )
        self._weights /= self._weights.sum()
        tower = 2 * np.pi * turbine.tower_frequency
        top = max(4 * turbine.rated_rotor_speed, 2 * tower)
        self._frequency = np.geomspace(0.004, top, 130)
        s = self._s = 1j * self._frequency
        self._plant, self._unstable = self._responses()

        speed = model.steady.rotor_speed[:, None]
        passing = 1 - _second_order(s, 3 * speed, NOTCH_DAMPING)[1]
        slowed = turbine.rated_rotor_speed / speed if by_speed else 1.0
        self._speed_filter = slowed * passing / (1 + s * filter_time(turbine))
        self._roll_off = _second_order(s, roll_off(turbine), FILTER_DAMPING)[0]
        self._nod_filter = passing * self._roll_off
        self._tower_band = _second_order(s, tower, NOTCH_DAMPING)[1]
        self._wide_tower_band = _second_order(s, tower, FILTER_DAMPING)[1]
        self._pitched = model.steady.pitch[:, None] - turbine.fine_pitch
        self._risen = np.interp(self._pitched, RISE_PITCH, (0, 1))
        self._wind_variance, self._wave_variance = self._weather()

    def _responses(self) -> tuple[dict[tuple[str, str], Array], Array]:
        """With the torque holding the power. Also counts the poles that this leaves unstable."""
        model, s = self._model, self._s
        speed, torque = (OUTPUTS.index(name) for name in ("generator_speed", "generator_torque"))
        slope = -model.outputs[:, torque] / model.outputs[:, speed]
        a = np.pad(model.a, ((0, 0), (0, 1), (0, 1)))
        a[:, :-1, -1] = slope[:, None] * model.b[..., INPUTS.index("torque_demand")]
        a[:, -1, :-1], a[:, -1, -1] = model.c[:, speed] / POWER_FILTER_TIME, -1 / POWER_FILTER_TIME
        poles, shapes = np.linalg.eig(a)
        into, out = np.linalg.inv(shapes)[..., :-1] @ model.b, model.c @ shapes[:, :-1]
        modal = 1 / (s - poles[..., None])
        responses = {
            (output, by): np.einsum("pm,pmf->pf", out[:, row] * into[..., column], modal)
            + model.d[:, row, column, None]
            for row, output in enumerate(OUTPUTS)
            for column, by in enumerate(INPUTS)
        }
        for output in OUTPUTS:
            responses[output, "pitch_demand"] *= np.exp(-s * _DELAY)
        # Only those that the frequencies reach, which the drivetrain's does not.
        return responses, ((poles.real > 0) & (abs(poles) < self._frequency[-1])).sum(axis=1)

    def _weather(self) -> tuple[Array, Array]:
        """The variance in each frequency's band: class B turbulence with its 3P, and a sea."""
        turbine, model, frequency = self._turbine, self._model, self._frequency
        wind, widths = model.wind[:, None], np.gradient(frequency)
        known = np.geomspace(1e-5, 1, 40)
        mean, third = harmonic_spectra(turbine.radius, turbine.hub_height, known, (0, 3))
        off_peak = np.maximum(abs(frequency - 3 * model.steady.rotor_speed[:, None]), widths / 2)
        density = np.interp(frequency / (2 * np.pi * wind), known, mean)
        density += np.interp(off_peak / (2 * np.pi * wind), known, third) / 2
        variance = (0.14 * (0.75 * wind + 5.6)) ** 2 * density * widths / (2 * np.pi * wind)
        variance += _DRIFT / (np.pi * frequency**2) * widths * (frequency < 0.02)
        sea = np.exp(-((np.log(frequency / _WAVE_FREQUENCY) / 0.3) ** 2))
        moment = turbine.floating * turbine.platform_inertia * frequency * _WAVE_RATE
        return variance, moment**2 * sea / sea.sum()

    def _closed(self, gains: Gains) -> tuple[Array, Array, Array]:
        """Pitch for speed, pitch for nod, and one plus the loop."""
        s, corner = self._s, gains.nod_filter_frequency
        schedule = 1 / (1 + self._pitched / gains.pitch_gain_halving)
        proportional = gains.pitch_gain * np.maximum(schedule - gains.pitch_gain_relief, 0)
        integral = gains.pitch_integral_gain * schedule + gains.pitch_integral_rise * self._risen
        law = proportional * self._roll_off + integral / s
        by_speed = law * self._speed_filter * (1 - gains.tower_notch_depth * self._tower_band)
        low, band = _second_order(s, corner, FILTER_DAMPING)
        nod = (gains.nod_gain * 2 * FILTER_DAMPING * low + gains.nod_lead_gain * band) / corner
        nod *= (1 - gains.nod_notch_depth * self._wide_tower_band) * s / (s + corner / OFFSET_TIME)
        by_nod = nod * self._nod_filter
        loop = by_speed * self._plant["generator_speed", "pitch_demand"]
        return by_speed, by_nod, 1 - loop - by_nod * self._plant["nod_acceleration", "pitch_demand"]

    def _margins(self, difference: Array) -> Array:
        """Negative where the loop is unstable, which Nyquist's criterion tells."""
        turned = np.angle(difference[:, 1:] * difference[:, :-1].conj()).sum(axis=1)
        # The integrator alone turns a stable loop's curve by a quarter.
        stable = abs(turned / np.pi - 0.5 - self._unstable) < 0.9
        return np.where(stable, 1, -1) * np.sqrt(_squared(difference).min(axis=1))

    def figures(self, gains: Gains) -> dict[str, Array]:
        """At each point: the margin, and the squared ratios that make up the cost."""
        turbine, plant, frequency = self._turbine, self._plant, self._frequency
        by_speed, by_nod, difference = self._closed(gains)
        tower = _TOWER * turbine.half_rho_area * turbine.rated_wind**2 * turbine.hub_height
        weights = {
            "generator_speed": (_SPEED * turbine.rated_generator_speed) ** -2,
            # Fatigue with a Woehler exponent of 4 grows with this power of the frequency.
            "tower_moment": np.sqrt(frequency / (2 * np.pi)) / tower**2,
        } | ({"platform_pitch": self._platform**-2} if turbine.floating else {})
        fastest = min(turbine.max_pitch_rate, _FASTEST_PITCH * turbine.rated_rotor_speed)
        rate = (frequency / (_PITCH_RATE * fastest)) ** 2
        figures = {name: np.zeros(len(difference)) for name in ("pitch_rate", *weights)}
        causes = {"wind": self._wind_variance, "wave_moment": self._wave_variance}
        for by, variance in list(causes.items())[: 1 + turbine.floating]:
            pitch = by_speed * plant["generator_speed", by] + by_nod * plant["nod_acceleration", by]
            pitch /= difference
            figures["pitch_rate"] += (_squared(pitch) * variance) @ rate
            for name, weight in weights.items():
                response = plant[name, by] + plant[name, "pitch_demand"] * pitch
                figures[name] += (_squared(response) * variance * weight).sum(axis=1)
        return figures | {"margin": self._margins(difference)}

    def cost(self, gains: Gains) -> float:
        figures = self.figures(gains)
        lacking = np.maximum(self._wanted - figures.pop("margin"), 0)
        return float(np.log(self._weights @ sum(figures.values())) + 100 * lacking @ lacking)

    def nod_spares_tower(self, gains: Gains) -> bool:
        both = gains, replace(gains, nod_gain=0.0, nod_lead_gain=0.0)
        damped, free = (self._weights @ self.figures(each)["tower_moment"] for each in both)
        return bool(damped < free)

    def gain_without_nod(self, gains: Gains) -> float:
        """The factor on the loop's speed that is safe with no feedback from the nacelle."""
        for share in np.arange(1, 0.1, -0.05).round(2):
            slower = replace(
                gains,
                pitch_gain=share * gains.pitch_gain,
                pitch_integral_gain=share**2 * gains.pitch_integral_gain,
                pitch_integral_rise=share**2 * gains.pitch_integral_rise,
                nod_gain=0.0,
                nod_lead_gain=0.0,
            )
            if self._margins(self._closed(slower)[2]).min() >= MARGIN_WITHOUT_NOD:
                break
        return float(share)


def _squared(values: Array) -> Array:
    return values.real**2 + values.imag**2
