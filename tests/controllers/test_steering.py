"""The yaw table, judged by FLORIS, and the supervisor that applies it."""

import numpy as np
import pytest
from floris.optimization.yaw_optimization.yaw_optimizer_sr import YawOptimizationSR
from floris_farm import floris_for
from support import dotted

from modelspec.cases.loading import load_case
from modelspec.controllers.yaw_table import SECTORS, YawTable, kept_yaw_table, optimise_yaw_table
from modelspec.physics.wakes import SteadyFarm


@pytest.mark.long
def test_table_gains_nine_tenths_of_what_floris_can():
    case = load_case("boersma6_yaw", {"controller.design_wakes": "floris"})
    farm = SteadyFarm(case.spec, case.fleet, case.layout, as_designed=True)
    table = optimise_yaw_table(farm, case.turbine.rated_wind)
    sectors = np.arange(SECTORS // 2, SECTORS)
    floris, same = floris_for(case), np.ones(len(sectors))
    floris.set(
        wind_directions=360 * sectors / SECTORS,
        wind_speeds=8 * same,
        turbulence_intensities=0.06 * same,
    )
    theirs = YawOptimizationSR(floris, -25, 25).optimize(print_progress=False)
    floris.set(yaw_angles=np.degrees(table.angles[:, sectors, 0].T))
    floris.run()
    aligned = theirs["farm_power_baseline"].sum()
    share = (floris.get_farm_power().sum() - aligned) / (theirs["farm_power_opt"].sum() - aligned)
    print(f"the table gains {share:.1%} of what FLORIS's optimiser does")
    assert share >= 0.9


@pytest.mark.parametrize(("base", "yaws"), [(0.8, False), (1.1, True)])
def test_it_yaws_only_when_the_reference_needs_it(closed_loop, base, yaws):
    keys = {"reference__base": base, "reference__amplitude": 0, "scenario__duration": 80}
    keys["controller__design_turbulence"] = 0.02
    run = closed_loop("boersma6_yaw", farm__grid__rows=1, scenario__turbulence=0.02, **keys)
    first, _, last = np.degrees(np.abs(run.turbines["yaw"][-1]))
    assert (first > 15 if yaws else first < 5) and last < 5


def test_the_continuous_table_changes_sides_with_the_wind_as_its_reference_does(validate):
    turn = {"kind": "turn", "start": 60, "duration": 20, "degrees": -8}
    keys = {"scenario__events": [turn], "scenario__wind_direction": 274, "scenario__duration": 240}
    keys |= {"controller__kind": "greedy", "controller__wake_steering": "continuous"}
    keys |= {"farm__grid__rows": 1, "farm__grid__columns": 2, "scenario__step": 0.125}
    findings = validate("boersma6_yaw", scenario__turbulence=0.02, **keys)
    assert {each.name: each.passed for each in findings.checks}["Lock-step"]
    run = findings.run
    before, after = np.interp([55, 240], run.time, np.degrees(run.turbines["yaw"][:, 0]))
    assert before > 10 and after < -10


def test_a_kept_table_is_used_only_for_its_own_farm_and_while_it_is_whole(tmp_path, monkeypatch):
    monkeypatch.setenv("WAKEGEN_CACHE", str(tmp_path))
    made = []

    def optimise(*_):
        made.append(YawTable(*np.full((3, 99), len(made))))
        return made[-1]

    def number(spread=0.0, **keys):
        case = load_case("smits3", dotted(keys))
        farm = SteadyFarm(case.spec, case.fleet, case.layout, as_designed=True)
        return kept_yaw_table(farm, 11.4, spread).angles[0]

    monkeypatch.setattr("modelspec.controllers.yaw_table.optimise_yaw_table", optimise)
    assert [number(), number(scenario__wakes="les")] == [0, 0]
    (file,) = tmp_path.glob("yaw_tables/*")
    file.write_bytes(file.read_bytes()[:-99])
    assert [number(), number(), number(0.1), number(farm__grid__spacing_x=700)] == [1, 1, 2, 3]
    assert [number(controller__design_wakes="les"), number(turbine__rated_power=4e6)] == [4, 5]
