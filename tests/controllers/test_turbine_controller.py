"""The compiled turbine controller on the plant's rotor, over a grid of steady winds and demands."""

import numpy as np
import pytest
from given_wind import Turbines
from plain_api import PlainApi

from modelspec.spec.turbine import TurbineSpec
from modelspec.tables import read_rotor_table
from modelspec.turbines import make_turbine

SHARES = [0.0, 0.1, 0.5, 0.9, 0.995, 1.05, 9.0]  # of the power that the wind gives
DTU_10MW = {
    "turbine.model": "custom",
    "turbine.radius": 89.2,
    "turbine.gear_ratio": 50,
    "turbine.inertia": 140996921,
    "turbine.generator_efficiency": 1.0,
    "turbine.rated_power": 10e6,
    "turbine.rated_generator_speed": 50.27,
}


def settle(built, seconds):
    """Returns the grid, and the last minute of the plant's truth and the controller's samples."""
    turbine = built.case.turbine
    near_rated = turbine.rated_wind * np.array([0.9, 0.96, 0.99, 1.0, 1.02, 1.06])
    winds = [turbine.cut_in_wind + 0.2, 4, 6, 8, *near_rated, 15, 20, turbine.cut_out_wind]
    wind, share = (each.ravel() for each in np.meshgrid(winds, SHARES))
    available = turbine.steady(wind).power
    demand = np.minimum(share * available, turbine.rated_power)
    rotors, kept = Turbines(built.case, wind), []
    with PlainApi(built) as api:
        for step in range(10 * seconds):
            results = api.turbine_steps(rotors.measure() | {"power_demand": demand})
            rotors.step_into(wind, results)
            if step >= 10 * (seconds - 60):
                kept.append(rotors.truth() | results)
    last = {name: np.array([each[name] for each in kept]) for name in kept[0]}
    return wind, available, demand, last


@pytest.mark.parametrize("derating", ["torque", "speed"])
@pytest.mark.parametrize("model", ["nrel5mw", "iea15mw", "dtu10mw"])
@pytest.mark.long
def test_settles_from_cut_in_to_cut_out_at_any_demand(request, build, model, derating):
    keys = {"turbine.model": model, "controller.derating": derating, "scenario.step": 0.1}
    if model == "dtu10mw":
        table = request.getfixturevalue("data") / "rotors/Cp_Ct_Cq.DTU10MW.txt"
        keys |= DTU_10MW | {"turbine.rotor_table": table}
    built = build("silva9", farm__grid__columns=13, farm__grid__rows=len(SHARES), **keys)
    turbine = built.case.turbine
    wind, available, demand, last = settle(built, 900)

    def offenders(good):
        return [(round(wind[k], 2), round(demand[k] / available[k], 3)) for k in np.where(~good)[0]]

    assert not offenders(
        np.ptp(last["generator_speed"], axis=0) < 5e-3 * turbine.rated_generator_speed
    )
    assert not offenders(np.ptp(last["pitch"], axis=0) < 2e-3)
    assert not offenders(
        last["generator_speed"].max(axis=0) < 1.005 * turbine.rated_generator_speed
    )
    error = last["power"][-1] - np.minimum(demand, available)
    assert not offenders(np.abs(error) < 0.01 * available + 1e-3 * turbine.rated_power)
    assert not offenders(np.abs(last["available_power"][-1] / available - 1) < 0.03)
    rated_thrust = turbine.half_rho_area * turbine.rated_wind**2
    assert not offenders(np.abs(last["thrust_estimate"] - last["thrust"])[-1] < 0.01 * rated_thrust)
    is_clear = np.abs(demand / available - 1) > 0.04
    assert not offenders(~is_clear | (last["saturated"][-1] == (demand > available)))


@pytest.mark.parametrize(("model", "table"), [("nrel5mw", "NREL5MW"), ("iea15mw", "IEA15MW")])
def test_built_in_surface_fits_the_published_table(data, model, table):
    turbine = make_turbine(TurbineSpec(model=model))
    published = read_rotor_table(data / f"rotors/Cp_Ct_Cq.{table}.txt")
    tsr, pitch = np.meshgrid(published.tsr, published.pitch, indexing="ij")
    working = published.cp > 0.1
    assert np.abs(turbine.cp(tsr, pitch) - published.cp)[working].max() < 0.01
    assert np.abs(turbine.ct(tsr, pitch) - published.ct)[working].max() < 0.01
    assert turbine.max_cp == pytest.approx(published.cp.max(), rel=0.005)
