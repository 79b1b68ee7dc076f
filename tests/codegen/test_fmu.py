"""FMPy checks the FMUs, and runs them on what the library was given."""

import zipfile

import fmpy
import numpy as np
import pytest
from fmpy import fmi2
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu

import wakegen
from harness.hosts.discon import DisconHost, Installation
from harness.loop.closed_loop import run_closed_loop
from harness.plant import Plant
from modelspec.cases.loading import load_case

KEYS = {"scenario.duration": 20}


@pytest.fixture(scope="module")
def folder(solver, tmp_path_factory):
    out = tmp_path_factory.mktemp("fmu")
    return wakegen.build("boersma6", out, solver=solver, fmu=True, overrides=KEYS).folder


@pytest.fixture(scope="module")
def recorded(folder, caller):
    """Each signal of the library's closed loop, by its name in the FMU."""
    case, rows = load_case("boersma6", KEYS), []

    def record(time, measured, demands):
        ahead = case.signals["reference"](time + np.arange(11))
        row = {"time": time} | {
            "reference" + f"_ahead_{k}" * (k > 0): x for k, x in enumerate(ahead)
        }
        for name, values in (demands | measured).items():
            row |= {f"{name}_{k + 1}": x for k, x in enumerate(values)}
        rows.append(row)

    installation = Installation(folder / "libdiscon.so", folder / "DISCON.IN", caller)
    with DisconHost(installation, 6, 0.05) as host:
        run_closed_loop(Plant(case), host, observer=record)
    return {name: np.array([row[name] for row in rows]) for name in rows[-1]}


def simulate(path, recorded, step, **start_values):
    variables = fmpy.read_model_description(path).modelVariables
    names = ["time", *(each.name for each in variables if each.causality == "input")]
    # FMPy holds a discrete input from just after its time.
    columns = [recorded["time"] - 1e-6, *(recorded[name] for name in names[1:])]
    return fmpy.simulate_fmu(
        str(path),
        stop_time=20,
        output_interval=step,
        input=np.rec.fromarrays(columns, names=names),
        start_values={"use_preview": 1} | start_values,
    )


@pytest.mark.parametrize("name", ["farm.fmu", "farm_and_turbines.fmu"])
def test_fmpy_finds_nothing_wrong_and_signals_have_units(folder, name):
    assert validate_fmu(str(folder / name)) == []
    units = {v.name: v.unit for v in fmpy.read_model_description(folder / name).modelVariables}
    assert units["reference"] == units["power_demand_6"] == "W"
    assert units["max_pitch_rate"] == "rad/s"


def test_the_farm_step_gives_the_librarys_set_points(folder, recorded):
    result = simulate(folder / "farm.fmu", recorded, 1.0)
    for turbine in range(1, 7):
        name = f"power_demand_{turbine}"
        assert result[name][1:] == pytest.approx(recorded[name][1::20], abs=50)


def test_the_whole_controller_gives_the_librarys_commands(folder, recorded):
    result = simulate(folder / "farm_and_turbines.fmu", recorded, 0.05)
    for name in ("torque_demand_1", "pitch_demand_1", "torque_demand_6"):
        assert result[name][1:] == pytest.approx(recorded[name][:-1], rel=1e-6, abs=1e-7)


def test_a_wrong_step_or_parameter_is_refused(folder, recorded):
    with pytest.raises(FMICallException, match="fmi2DoStep"):
        simulate(folder / "farm.fmu", recorded, 1.5)
    with pytest.raises(FMICallException, match="ExitInitializationMode"):
        simulate(folder / "farm.fmu", recorded, 1.0, max_torque=-1)


def test_short_steps_give_set_points_as_early_as_discon_does(folder, recorded):
    result = simulate(folder / "farm.fmu", recorded, 0.05)
    assert result["power_demand_1"][1:] == pytest.approx(recorded["power_demand_1"][1:], abs=50)


def test_a_step_past_the_stop_time_fails_under_a_declared_category(folder, tmp_path):
    description, logged = fmpy.read_model_description(folder / "farm.fmu"), []
    unzipped = fmpy.extract(folder / "farm.fmu", tmp_path)
    unit = fmi2.FMU2Slave(guid=description.guid, unzipDirectory=unzipped, modelIdentifier="farm")
    # FMPy's own way to set a logger would keep this one for every later test.
    callbacks = fmi2.fmi2CallbackFunctions()
    callbacks.logger = fmi2.fmi2CallbackLoggerTYPE(lambda *told: logged.append(told[3]))
    unit.instantiate(callbacks=callbacks)
    unit.setupExperiment(startTime=0, stopTime=1)
    unit.enterInitializationMode()
    unit.exitInitializationMode()
    unit.doStep(0, 1)
    with pytest.raises(FMICallException, match="fmi2DoStep"):
        unit.doStep(1, 1)
    unit.freeInstance()
    assert logged == [b"logStatusError"]
    assert [each.name for each in description.logCategories] == ["logStatusError"]


@pytest.mark.long
def test_a_windows_fmu_holds_its_dll(tmp_path):
    wakegen.build("smits3", tmp_path, target="windows-x86_64", fmu=True)
    assert zipfile.ZipFile(tmp_path / "farm.fmu").read("binaries/win64/farm.dll")[:2] == b"MZ"
