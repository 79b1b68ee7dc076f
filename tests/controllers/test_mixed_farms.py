"""Farms of several types of turbine, from the layout to the verdict."""

import numpy as np
import pytest
from support import dotted, failed

import wakegen
from codegen.sources import generate
from harness.plant import Plant
from modelspec.cases.loading import load_case
from modelspec.controllers import make_controller
from modelspec.errors import InputError
from modelspec.physics.wakes import SteadyFarm

TABLE = "x,y,type\n0,0,Small one\n1300,0,big\n2600,0,small ONE\n0,1500,big\n"
TYPES = {"turbine.types": {"small one": {"model": "nrel5mw"}, "Big": {"model": "iea15mw"}}}
FLORIS = "farm:\n  layout_x: [0, 1300, 2600]\n  layout_y: [0, 0, 0]\n  turbine_type: {}\n"


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    path = tmp_path_factory.mktemp("mixed") / "layout.csv"
    path.write_text(TABLE)
    return TYPES | {"farm.layout": path}


def case_of(folder, name, text, **keys):
    (folder / name).write_text(text)
    return load_case("smits3", dotted(keys) | {"farm.layout": folder / name})


def test_a_type_column_maps_to_the_specs_tables(mixed):
    case = load_case("smits3", mixed)
    assert case.fleet.each("rated_power").tolist() == [5e6, 15e6, 5e6, 15e6]
    assert case.rated_power == 40e6 and case.fleet.names == ("big", "small_one")
    assert "2 of type 'big', as iea15mw, 2 of type 'Small one', as nrel5mw" in case.taken[-1]


def test_floris_types_that_we_have_need_no_table(tmp_path):
    case = case_of(tmp_path, "f.yaml", FLORIS.format("[nrel_5MW, iea_15MW, nrel_5MW]"))
    assert case.fleet.each("radius").tolist() == [63, 120.97, 63] and not case.notes


@pytest.mark.parametrize(
    ("text", "keys", "told"),
    [
        (TABLE, {}, r"'Small one' is not built in; describe it under \[turbine.types"),
        (TABLE, TYPES | {"turbine.radius": 60}, "turbine.radius: .* set it for each"),
        ("x,y\n0,0\n900,0\n", TYPES, "must say which turbine is of which type"),
        (TABLE, {"turbine.types.big.modl": "x"}, "turbine.types.big.modl: unknown key.*model"),
        (
            TABLE,
            {"turbine.types": {"small one": {}, "big": {"model": "custom"}}},
            "turbine.types.big: a custom turbine also needs",
        ),
        ("x,y,type\n0,0,big\n170,0,small one\n", TYPES, "170 m apart, less than .* 183.97 m"),
    ],
)
def test_types_that_do_not_fit_are_refused(tmp_path, text, keys, told):
    with pytest.raises(InputError, match=told):
        case_of(tmp_path, "layout.csv", text, **keys)


def test_a_wake_has_the_size_and_height_of_its_own_rotor(tmp_path):
    def lost(first, second):
        text = f"x,y,type\n0,0,{first}\n1500,0,{second}\n0,9000,big\n0,-9000,small one\n"
        keys = {"scenario.turbulence": 0, "scenario.wake_turbulence": 0.06}
        case = case_of(tmp_path, "l.csv", text, scenario__wind_speed=8, **TYPES, **keys)
        wind = Plant(case).truth()["wind"]
        steady = SteadyFarm(case.spec, case.fleet, case.layout).aligned(8, 270).wind
        assert wind == pytest.approx(steady, rel=0.01)
        assert wind[2:] == pytest.approx([8, 8 * (90 / 150) ** 0.14])
        return 1 - wind[1] / wind[2 if second == "big" else 3]

    assert lost("big", "big") > lost("small one", "small one") > lost("small one", "big") > 0


def test_code_does_not_grow_with_the_number_of_turbines(tmp_path):
    def code(count):
        rows = (f"{1000 * k},0,{('big', 'small one')[k % 2]}\n" for k in range(count))
        case = case_of(tmp_path, "l.csv", "x,y,type\n" + "".join(rows), **TYPES)
        return len(generate(make_controller(case)).files["wg_turbine_blocks.c"])

    assert code(4) == code(40)


@pytest.mark.long
@pytest.mark.parametrize("kind", ["boersma", "silva", "kazda", "siniscalchi", "smits"])
def test_every_controller_validates(validate, mixed, kind):
    keys = {"controller.kind": kind, "controller.period": 1, "controller.derating": "torque"}
    keys |= {"scenario.duration": 50, "scenario.settle": 25, "scenario.step": 0.25}
    keys |= {"reference.base": 0.75, "parameters.max_yaw_rate": 0.005}
    findings = validate("smits3", with_exercise=kind == "smits", **mixed, **keys)
    assert not failed(findings) and not findings.parts["reference"]["interpreted"]
    assert {"Turbine loop of type big", "Turbine loop of type small_one"} <= {
        check.name for check in findings.checks
    }
    run = findings.run
    assert (run.turbines["power"].max(axis=0) < 1.03 * run.case.fleet.each("rated_power")).all()


@pytest.fixture
def windios_farm(data):
    dtu = {"model": "custom", "rotor_table": data / "rotors/Cp_Ct_Cq.DTU10MW.txt", "radius": 89.2}
    dtu |= {"gear_ratio": 50, "inertia": 1.41e8, "rated_power": 1e7, "rated_generator_speed": 50.27}
    layout = data / "windio/plant_wind_farm/multiple_types.yaml"
    return {"farm.layout": layout, "turbine.types.0": dtu}


@pytest.mark.long
def test_windios_farm_of_two_types_validates(windios_farm, tmp_path):
    """When nothing is asked of it, the reference's solver stalls just short of its precision."""
    spec = tmp_path / "farm.toml"
    spec.write_text('format = 1\n[controller]\nkind = "boersma"\n')
    keys = windios_farm | {"scenario.duration": 10, "scenario.settle": 2, "checks.nrmse": 1}
    checks = wakegen.validate(spec, tmp_path / "out", overrides=keys).report["checks"]
    assert [each for each in checks if not each["passed"]] == []


def test_windios_farm_of_two_types_loads(windios_farm):
    case = load_case("smits3", windios_farm)
    assert np.bincount(case.fleet.type_of).tolist() == [9, 16]
    assert case.rated_power == 9 * 15e6 + 16 * 10e6
    assert any("198 m" in note and "178 m" in note for note in case.notes)
