import numpy as np
import pytest
from scipy import signal

from modelspec.filtering import band_passed, decaying, periodogram

NOISE = np.random.default_rng(1).standard_normal((2001, 3))


@pytest.mark.parametrize("count", [1, 2, 2001])
def test_a_decay_is_scipys(count):
    values = NOISE[:count, 0]
    assert decaying(values, 0.9) == pytest.approx(signal.lfilter([1], [1, -0.9], values))


def test_the_band_pass_is_scipys_but_for_its_gain():
    band = signal.butter(2, [1 / 1200, 1 / 175], "bandpass", fs=1, output="sos")
    ours, theirs = band_passed(NOISE[:, 0], 1 / 1200, 1 / 175), signal.sosfilt(band, NOISE[:, 0])
    assert ours * theirs[0] / ours[0] == pytest.approx(theirs, abs=1e-10)


@pytest.mark.parametrize("count", [200, 201])
def test_the_periodogram_is_scipys(count):
    values = NOISE[:count] + np.arange(count)[:, None]
    frequency, density = signal.periodogram(values.T, 2.0, "hann", detrend="linear")
    ours = periodogram(values, 0.5)
    assert ours[0] == pytest.approx(frequency)
    assert ours[1] == pytest.approx(density)
