"""Turbulence as fields of random plane waves that drift with the wind and slowly lose phase.

The waves point every way in space, so one field serves any wind direction, also a turning one.
Their energies are such that any straight line through the field has the Kaimal spectrum.
"""

import math

import numpy as np
from scipy.special import j1

from harness.compiled import Records, compiled, inner, record, records
from harness.plant.mean_wind import turbine_positions
from modelspec.arrays import Array
from modelspec.cases.case import Case

WAVES = 512
WAVENUMBERS = (5e-5, 5.0)  # rad/m
# IEC 61400-1: the integral scales of the two components, in units of the scale parameter.
STREAMWISE_SCALE, LATERAL_SCALE = 8.1, 2.7
LATERAL_STRENGTH = 0.8


# At each turbine. Times an intensity and the mean wind speed, each is a speed in m/s.
EDDIES = record(
    "rotor",  # along the wind, averaged over the rotor
    "hub",  # along the wind, at a point
    "vane",  # across the wind, at a point
    "meander",  # across the wind, averaged over a disk of twice the rotor's diameter
    "added_rotor",  # the smaller eddies of a wake
    "added_hub",
)


class Turbulence:
    def __init__(self, case: Case, random: np.random.Generator) -> None:
        self._random, self._radius = random, case.turbine.radius
        self._intensity = case.spec.scenario.turbulence
        edges = np.geomspace(*WAVENUMBERS, WAVES + 1)
        self._wavenumber = np.sqrt(edges[:-1] * edges[1:])
        self._vector = self._wavenumber * _horizontal_parts(random)
        scale = 0.7 * min(case.turbine.hub_height, 60.0)
        self._amplitude = np.array(
            [
                _amplitudes(edges, STREAMWISE_SCALE * scale),
                _amplitudes(edges, LATERAL_SCALE * scale) * LATERAL_STRENGTH,
                _amplitudes(edges, self._radius),
            ]
        )
        self._phase = random.uniform(0, 2 * np.pi, self._amplitude.shape)
        shift = (turbine_positions(case)[:, None] * self._vector.conj()).real
        self._at_turbines = np.exp(1j * shift)
        self._heading, self._shares = 0j, np.ones((2, WAVES))
        self._kicks, self._waves = np.zeros((3, WAVES)), np.zeros((3, WAVES), complex)
        self.eddies = records(case.count, EDDIES)

    def advance(self, distance: float, heading: complex) -> None:
        """Lets the air move by `distance`, m, and finds the `eddies`."""
        if self._intensity == 0:
            return
        if heading != self._heading:
            self._heading = heading
            self._shares[:] = [self._disk_average(k * self._radius, heading) for k in (1, 2)]
        self._random.standard_normal(out=self._kicks)
        waves = self._phase, self._amplitude, self._wavenumber, self._vector, self._waves
        _drift(*waves, self._kicks, self._intensity, distance * heading)
        _add_up(self._waves, self._shares, self._at_turbines, self.eddies)

    def on_grid(self, x: Array, y: Array) -> Array:
        """The streamwise field at hub height, y by x, less the waves too short for the grid."""
        resolved = self._wavenumber * max(x[1] - x[0], y[1] - y[0]) < np.pi
        vector = self._vector[resolved]
        waves = self._amplitude[0, resolved] * np.exp(1j * self._phase[0, resolved])
        by_row, by_column = np.outer(y, vector.imag), np.outer(vector.real, x)
        return ((np.exp(1j * by_row) * waves) @ np.exp(1j * by_column)).real

    def _disk_average(self, radius: float, heading: complex) -> Array:
        """The share of each wave that is left in its mean over a disk facing the wind."""
        along = (self._vector * heading.conjugate()).real
        across = radius * np.sqrt(np.maximum(self._wavenumber**2 - along**2, 1e-18))
        return 2 * j1(across) / across


@compiled
def _drift(
    phase: Array,
    amplitude: Array,
    wavenumber: Array,
    vector: Array,
    waves: Array,
    kicks: Array,
    intensity: float,
    travel: complex,
) -> None:
    decay = 2 * intensity * abs(travel)
    for field in range(3):
        for wave in range(WAVES):
            # A wave's coherence decays at its wavenumber times the wind's standard deviation.
            angle = phase[field, wave] + math.sqrt(decay * wavenumber[wave]) * kicks[field, wave]
            angle -= (vector[wave] * travel.conjugate()).real
            phase[field, wave] = angle - math.tau * np.floor(angle / math.tau)
        for wave in range(WAVES):
            waves[field, wave] = amplitude[field, wave] * on_circle(phase[field, wave])


@inner
def on_circle(angle: float) -> complex:
    """exp(i angle), from 0 to a turn. Unlike sin and cos, a series takes several waves at once."""
    x, real, imaginary = (angle - math.pi) / 8, 1.0, 1.0
    for k in (12, 10, 8, 6, 4, 2):
        real = 1 - real * x * x * (1 / (k * (k - 1)))
        imaginary = 1 - imaginary * x * x * (1 / (k * (k + 1)))
    point = complex(real, x * imaginary)
    for _ in range(3):
        point *= point
    return -point


@compiled
def _add_up(waves: Array, shares: Array, at_turbines: Array, eddies: Records) -> None:
    for turbine in range(len(eddies)):
        rotor = hub = vane = meander = added_rotor = added_hub = 0.0
        for wave in range(WAVES):
            streamwise = (waves[0, wave] * at_turbines[turbine, wave]).real
            lateral = (waves[1, wave] * at_turbines[turbine, wave]).real
            added = (waves[2, wave] * at_turbines[turbine, wave]).real
            rotor, hub = rotor + shares[0, wave] * streamwise, hub + streamwise
            meander, vane = meander + shares[1, wave] * lateral, vane + lateral
            added_rotor, added_hub = added_rotor + shares[0, wave] * added, added_hub + added
        own = eddies[turbine]
        own.rotor, own.hub, own.vane, own.meander = rotor, hub, vane, meander
        own.added_rotor, own.added_hub = added_rotor, added_hub


def _amplitudes(edges: Array, integral_scale: float) -> Array:
    """For unit variance. An isotropic field with line spectrum F has the energy -k dF/dk at k."""
    z = edges * 6 * integral_scale / (2 * np.pi)
    variance_above = (1 + 5 / 3 * z) * (1 + z) ** (-5 / 3)
    variance = -np.diff(variance_above)
    return np.sqrt(2 * variance / variance.sum())


def _horizontal_parts(random: np.random.Generator) -> Array:
    """Of unit vectors, spread so that any few in a row cover the sphere evenly."""
    plastic_number = 1.324717957244746  # its powers give the most even additive sequence in 2-D
    strides = plastic_number ** -np.array([[1.0], [2.0]])
    height, turn = (random.random((2, 1)) + strides * np.arange(WAVES)) % 1
    return np.sqrt(1 - height**2) * np.exp(2j * np.pi * turn)
