"""A program written against the Python API of format 1. It takes a folder to write in."""

import sys
from pathlib import Path

import wakegen

here, out = Path(__file__).parent, Path(sys.argv[1])
keys = {"scenario.duration": 10, "scenario.log_step": 1, "checks.nrmse": 1}

result = wakegen.validate(here / "examples/smits3/spec.toml", out / "run", overrides=keys)
assert result.passed and result.folder == out / "run"
assert all(
    check["passed"] and check["name"] and check["detail"] for check in result.report["checks"]
)
assert result.report["equivalence"]["max_error"] < 1e-5 and result.report["tracking"]["nrmse"] < 1
assert (
    0
    < result.report["timing"]["farm_step"]["median"]
    <= result.report["timing"]["farm_step"]["max"]
)
assert len(result.timeseries["power_W"]) == len(result.timeseries["thrust_3_N"]) == 11

again = wakegen.simulate(
    here / "examples/smits3/spec.toml",
    out / "again",
    library=out / "run/libdiscon.so",
    parameters=here / "examples/smits3/build/DISCON.IN",
    overrides=keys,
)
assert again.passed
figures = wakegen.compare(here / "report", out / "again", out / "both").report["figures"]
assert figures["tracking.mean_power"]["first"] > 1e6

try:
    wakegen.build("smits3", out / "wrong", overrides={"scenario.wind_sped": 9})
except wakegen.WakegenError as error:
    assert isinstance(error, wakegen.InputError)
    print("done")
