"""The wake model that users call, held to the plant, with which it shares no code."""

import numpy as np
import pytest
from support import ROOT

from harness.plant.inflow import Inflow
from modelspec.cases.loading import load_case
from wakegen import InputError, Stepper

FILE = """
from wakegen import Wakes
def build(controller, case):
    wakes, block = Wakes(case), controller.farm_block("seen", every={every})
    ct, yaw = block.input("thrust_estimate"), block.input("misalignment")
    block.output("share", wakes.in_block(block, ct, yaw, 8, wakes.direction(block)))
    {more}
"""


def stepper(folder, keys, every=10, more=""):
    (folder / "mine.py").write_text(FILE.format(every=every, more=more))
    keys = keys | {"controller.file": folder / "mine.py", "controller.kind": "greedy"}
    return Stepper("boersma6", "seen", overrides=keys)


@pytest.mark.parametrize(("direction", "degrees"), [(270, 20), (266, -20), (121, 0), (3, 15)])
def test_it_follows_the_plant_through_a_step_in_yaw(tmp_path, direction, degrees):
    keys = {"scenario.wind_direction": direction, "scenario.step": 0.25}
    model, case = stepper(tmp_path, keys), load_case("boersma6", keys)
    plant, ct, ours, theirs = Inflow(case), np.full(6, 0.78), [], []
    angle = np.radians(270 - direction)
    for second in range(2400):
        yaw = np.full(6, np.radians(degrees) * (second % 600 >= 300))
        plant.update(4 * second, ct, yaw)
        theirs.append(plant.wakes.sites["rotor"].copy())
        if second % 10 == 0 and second < 600:
            ours.append(model.step(thrust_estimate=ct, misalignment=yaw, wind_angle=angle)["share"])
    # The model is the mean over meandering, so the plant's four rounds are averaged.
    theirs, ours = np.reshape(theirs, (4, 60, 10, 6)).mean(axis=(0, 2)), np.array(ours)
    for span in (slice(21, 30), slice(51, 60)):
        assert ours[span].mean(axis=0) == pytest.approx(theirs[span].mean(axis=0), abs=0.025)
    assert ours[29].min() < 0.8
    if direction == 270:  # 630 m take the wake 98 s
        moved = np.abs(ours[30:, 1] - ours[29, 1]) > 0.03
        assert moved.argmax() == 10


@pytest.mark.parametrize(
    ("every", "more", "told"),
    [
        (1, "", "an `every` of 5 or more"),
        (10, "wakes.in_mpc(controller.mpc('m', 5, every=20), 0.7, 0)", "the same `every`"),
        (10, "wakes.in_mpc(controller.mpc('m', 5, every=10), 0.7, 0, (350, 10))", "must rise"),
    ],
)
def test_misuse_is_told(tmp_path, every, more, told):
    with pytest.raises(InputError, match=told):
        stepper(tmp_path, {}, every, more)


@pytest.mark.long
def test_a_users_mpc_steers_with_it(closed_loop):
    keys = {"controller__kind": "custom", "controller__solver": "native", "farm__grid__rows": 1}
    keys |= {"controller__file": ROOT / "tests/helpers/own_wake_mpc.py", "farm__grid__columns": 2}
    keys |= {"scenario__turbulence": 0, "scenario__wake_turbulence": 0.06}
    run = closed_loop("boersma6", scenario__wind_direction=273, scenario__duration=400, **keys)
    assert np.degrees(run.turbines["yaw"][-1, 0]) > 10
    assert run.power[-1] > 1.03 * run.power[0]
