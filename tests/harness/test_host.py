"""Our host fills in and obeys the swap array as OpenFAST does."""

import numpy as np
import pytest

from harness.hosts import swap
from harness.loop.closed_loop import run_closed_loop
from harness.loop.driver import ControllerFailure
from harness.plant import Plant
from modelspec.cases.loading import load_case

KEYS = {
    "farm.grid.columns": 1,
    "scenario.wind_speed": 12,
    "scenario.turbulence": 0,
    "scenario.duration": 20,
}


class Scripted:
    """A library that derates to 3.5 MW, and also writes `records`."""

    def __init__(self, case, records, mode=1):
        self.swaps = swap.SwapArrays((1, 1), case.spec.scenario.step, case.turbine)
        self.swaps.set({28: mode})
        self.records, self.seen = records, []

    def step(self, time, measured):
        self.swaps.fill(int(time > 0), time, measured)
        own = self.swaps.all[0, 0]
        self.seen.append(own[:130].copy())
        pitch = dict.fromkeys((42, 43, 44, 45), 0.13 + 0.02 * (own[19] - 122.9))
        wanted = pitch | {47: 3.5e6 / 0.944 / max(own[19], 100)} | self.records
        self.swaps.set({record: x for record, x in wanted.items() if x is not None})
        return self.swaps.read(time)


def run(records, mode=1):
    case = load_case("smits3", KEYS)
    library = Scripted(case, records, mode)
    return run_closed_loop(Plant(case), library), np.array(library.seen)


def test_records_agree_with_a_recording_of_fast_farm(data):
    theirs, ours = np.load(data / "fastfarm/swap_12mps.npy")[400:].astype(float), run({})[1][200:]
    for record in (28, 35, 49, 61, 62, 63, 64, 66, 95, 129):
        assert ours[0, record - 1] == pytest.approx(theirs[0, record - 1])
    # Their blades bend and twist, so they need less pitch for the same power.
    close = {
        (14, 15, 20, 21, 23, 27, 109): 0.03,
        (30, 31, 32): 0.2,
        (4, 11, 33, 34, 69, 70, 71): 0.3,
    }
    for records, share in close.items():
        at = np.array(records) - 1
        assert ours[:, at].mean(axis=0) == pytest.approx(theirs[:, at].mean(axis=0), rel=share)
    assert np.ptp(ours[:, 68]) == pytest.approx(np.ptp(theirs[:, 68]), rel=0.15)
    # The nacelle nods with the tower's sway, and rolls against its swing.
    for turn, sway in ((83, 53), (82, 54)):
        slopes = [np.polyfit(each[:, sway - 1], each[:, turn - 1], 1)[0] for each in (ours, theirs)]
        assert slopes[0] == pytest.approx(slopes[1], rel=0.3)
    assert ours[0, 5] < ours[0, 6] and -ours[0, 7] == ours[0, 8] > 0


@pytest.mark.parametrize(
    ("records", "mode", "feathers"),
    [
        ({42: 1.5, 43: 1.5, 44: 1.5}, 1, True),
        ({42: 1.5, 43: 1.5, 44: 1.5}, 0, False),
        ({45: 1.5}, 1, False),
        ({45: 1.5}, 0, True),
        ({42: None, 43: None, 44: None, 45: 1.5}, 1, True),
    ],
)
def test_the_pitch_mode_says_which_records_count(records, mode, feathers):
    assert (run(records, mode)[0].turbines["pitch"][-1, 0] > 1) == feathers


def test_an_open_contactor_takes_the_power_away():
    ran, _ = run({35: 0})
    assert not ran.power[1:].any() and ran.turbines["generator_speed"][-1] > 125


@pytest.mark.parametrize("records", [{36: 1}, {36: 16, 107: 28e3}])
def test_the_brake_slows_the_rotor(records):
    assert (
        run(records)[0].turbines["generator_speed"][-1]
        < 0.8 * run({})[0].turbines["generator_speed"][-1]
    )


@pytest.mark.parametrize(
    ("record", "value"), [(35, 2), (36, 3), (55, 1), (56, 1), (102, 1), (65, 301)]
)
def test_what_openfast_refuses_stops_the_run(record, value):
    with pytest.raises(ControllerFailure, match=f"record {record}"):
        run({record: value})
