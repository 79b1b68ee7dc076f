"""Events reach the plant, and library and reference ride through them alike."""

import numpy as np
import pytest
from support import failed

ROW = {"farm__grid__rows": 1, "reference__watts": 1.5e6, "scenario__step": 0.125}
STEP = {"kind": "reference_step", "start": 30, "watts": 3e5}


@pytest.mark.parametrize(
    "event",
    [
        {"kind": "gust", "change": -2},
        {"kind": "trip", "turbine": 3},
        {"kind": "sensor", "turbine": 1, "signal": "generator_speed", "fault": "nan"},
        {"kind": "sensor", "turbine": 2, "signal": "power", "fault": "frozen"},
        {"kind": "link", "delay": 3},
    ],
    ids=lambda event: event.get("fault", event["kind"]),
)
@pytest.mark.long
def test_the_farm_recovers(validate, event):
    events = [event | {"start": 15, "duration": 10}]
    keys = ROW | {"scenario__events": events, "scenario__duration": 90}
    findings = validate("boersma6", checks__nrmse=1, **keys)
    assert not failed(findings)
    assert findings.run.power[-20:] == pytest.approx(1.5e6, rel=0.02)


@pytest.mark.parametrize(("fault", "arrives"), [({"delay": 8}, 38), ({}, 50)])
def test_late_and_lost_messages_hold_the_farm_back(validate, fault, arrives):
    events = [STEP, {"kind": "link", "start": 25, "duration": 25} | fault]
    keys = ROW | {"scenario__events": events, "scenario__duration": 55}
    run = validate("smits3", controller__kind="silva", controller__period=0.5, **keys).run
    risen = (run.time > 25) & (run.turbines["power_demand"].sum(axis=1) > 1.7e6)
    assert run.time[risen][0] == pytest.approx(arrives, abs=1.5)


def test_wind_follows_a_measured_series(closed_loop, tmp_path):
    mast = tmp_path / "mast.csv"
    mast.write_text("time_s,speed_mps\n0,8\n20,8\n40,10\n100,10\n")
    keys = {"scenario__wind_file": mast, "scenario__turbulence": 0, "scenario__duration": 60}
    run = closed_loop("boersma6", **ROW | keys)
    wind = np.interp([10, 30, 55], run.time, run.turbines["wind"][:, 0])
    assert wind == pytest.approx([8, 9, 10], abs=0.1)
