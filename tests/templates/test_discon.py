"""The library as hosts meet it: one file for the whole farm."""

import ctypes
import json
import random
import resource
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from mock_host import Farm, Stopped, Turbine


@pytest.fixture(scope="module")
def built(build):
    return build("boersma6", reference__watts=7e6)


@pytest.fixture(scope="module")
def expected(built):
    with Farm(built) as farm:
        demands = farm.run(12)
        assert farm.power == pytest.approx(7e6, rel=0.02)
        assert not farm.warnings
    return demands


def test_order_and_threads_change_no_bit(built, expected):
    shuffled = random.Random(1)
    with Farm(built) as farm:
        assert np.array_equal(farm.run(12, order=lambda each: shuffled.sample(each, 6)), expected)
    with Farm(built) as farm, ThreadPoolExecutor(6) as pool:
        assert np.array_equal(farm.run(12, each=pool.map), expected)
    with Farm(built) as farm:
        assert np.array_equal(farm.run(12, meet_every=0.05), expected)


def test_no_call_waits_for_the_farm_step(built, tmp_path):
    """It has run by the time that all turbines are at its instant, so none has it in its way."""
    with Farm(built) as farm:
        farm.run(1)
        farm.turbines[0].call(-8, tmp_path / "now")
    stored = (tmp_path / "now").read_bytes().partition(b"host.farm_steps 8\n")[2]
    assert np.frombuffer(stored[:8])[0] == 2, "those of 0 s and of 1 s"


def test_unnamed_turbines_go_by_first_call(built, expected):
    with Farm(built, named=False) as farm:
        assert np.array_equal(farm.run(12), expected)


def test_name_or_parameter_matches_a_turbine_to_the_layout(build, tmp_path):
    steps = (("time", 0.0), ("turbine", 1), ("degrees", 20.0))
    built = build("smits3", controller__yaw_steps=(_Frozen(steps),))

    def yawing(farm):
        return (farm.run(4, order=lambda each: each[::-1])[:, -1, -1] > 0).tolist()

    with Farm(built) as farm:
        assert yawing(farm) == [True, False, False]
    with Farm(built, named=False) as farm:
        assert yawing(farm) == [False, False, True]
    with Farm(built, named=False) as farm:
        for turbine, number in zip(farm.turbines, (2, 1, 3), strict=True):
            turbine.settings = built.settings(tmp_path / str(number), turbine=number)
        assert yawing(farm) == [False, True, False]


class _Frozen(dict):
    def __hash__(self):
        return hash(tuple(self.items()))


def test_turbines_with_different_settings_are_refused(built, tmp_path):
    with Farm(built) as farm, pytest.raises(Stopped, match="differ"):
        farm.turbines[3].settings = built.settings(tmp_path, reference=6e6)
        farm.run(1)


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize(("count", "message"), [(5, "only 5 called"), (7, "turbine 7 has called")])
def test_wrong_count_says_what_to_change(built, named, count, message):
    with Farm(built, count=count, named=named) as farm, pytest.raises(Stopped) as stop:
        farm.run(1)
    assert message in str(stop.value) and "layout" in str(stop.value)


def test_period_must_fit_both_of_the_hosts_steps(built):
    with Farm(built, step=0.03) as farm, pytest.raises(Stopped, match="farm_period.*DLL_DT"):
        farm.run(1)
    with Farm(built) as farm, pytest.raises(Stopped, match="missing.*farm_period.*DT_low"):
        farm.run(6, meet_every=3.0)


@pytest.mark.parametrize("ended", [True, False])
def test_second_run_in_one_process_starts_clean(built, expected, ended):
    with Farm(built) as farm:
        farm.run(3)
        if ended:
            farm.end()
        farm.turbines = [Turbine(farm.image, t.settings, t.name, t.wind) for t in farm.turbines]
        assert np.array_equal(farm.run(12), expected)


def test_run_after_a_failed_start_is_clean(built, expected):
    with Farm(built) as farm:
        with pytest.raises(Stopped, match="cannot open"):
            farm.turbines[0].call(0, "nowhere.IN")
        assert np.array_equal(farm.run(12), expected)


def test_single_turbine_with_a_short_swap_array(build):
    built = build("boersma6", farm__grid__columns=1, farm__grid__rows=1, reference__watts=1.5e6)
    with Farm(built, named=False, length=80) as farm:
        turbine = farm.turbines[0]
        turbine.swap[65:] = -7.0
        demands = farm.run(20, meet_every=20)
        assert farm.power == pytest.approx(1.5e6, rel=0.02)
        assert (turbine.swap[65:] == -7.0).all()
    # Either pitch mode reads the same demand, though the host's limits (5 to 9) are all zero.
    assert (demands[0, :, :3] == demands[0, :, 3:4]).all() and demands[0, :, 3].max() > 0.03


def test_strings_need_no_end_and_may_be_padded(built, expected):
    class Unterminated(Turbine):
        def invoke(self, swap, fail, file, name, message):
            self.set({50: len(file) + 3, 51: len(self.name), 49: 8})
            name = ctypes.create_string_buffer(self.name.encode() + b".T9.junk")
            self.entry(swap, fail, file + b"   junk", name, message)

    with Farm(built, turbine=Unterminated) as farm:
        assert np.array_equal(farm.run(12), expected)
    with Farm(built, "nowhere.IN", turbine=Unterminated) as farm, pytest.raises(Stopped) as stop:
        farm.run(1)
    assert str(stop.value) == "wakegen"  # cut to the 8 bytes that the host gave


def test_pitch_rate_actuator_is_refused(built):
    with Farm(built) as farm, pytest.raises(Stopped, match="position-demand"):
        farm.turbines[0].set({10: 1})
        farm.run(1)


def test_logging_channels(built):
    with Farm(built) as farm:
        turbine = farm.turbines[0]
        turbine.set({62: 40, 63: 200})
        turbine.advance()
        channels = turbine.out_name.value.decode().rstrip(";").split(";")
        farm.run(12)
    assert len(channels) == turbine.swap[64]
    values = dict(zip(channels, turbine.swap[199:], strict=False))
    assert values["farm_reference:P"] == 7e6
    assert values["power_demand:P"] == pytest.approx(turbine.power, rel=0.02)
    assert values["wind_estimate:L/T"] == pytest.approx(9, rel=0.15)


def test_log_file_holds_every_call(built, tmp_path):
    with Farm(built, built.settings(tmp_path, log_file='"my log.csv"')) as farm:
        demands = farm.run(2)
    lines = (tmp_path / "my log.csv").read_text().splitlines()
    rows = np.loadtxt(lines[2:], delimiter=",")
    torque = rows[rows[:, 1] == 4, lines[1].split(",").index("torque_demand (N m)")]
    assert len(rows) == 6 * 41
    assert torque == pytest.approx(demands[3, :, 4])


def test_restart_continues_to_the_bit(built, expected, tmp_path):
    with Farm(built, built.settings(tmp_path)) as old:
        old.run(4.35, meet_every=0.05)
        for number, turbine in enumerate(old.turbines):
            turbine.call(-8, tmp_path / f"{number}.chkp")
            assert turbine.swap[0] == -8
    (tmp_path / "DISCON.IN").unlink()
    with Farm(built, "unused") as new:
        for number, turbine in enumerate(old.turbines):
            turbine.entry, turbine.swap = new.image.DISCON, turbine.swap.copy()
            turbine.call(-9, tmp_path / f"{number}.chkp")
        new.turbines = old.turbines
        assert np.array_equal(new.run(7.65, meet_every=0.05), expected)


def test_bad_checkpoints_are_refused(built, build, tmp_path):
    saved = tmp_path / "saved.chkp"
    with Farm(built) as farm:
        farm.run(1)
        farm.turbines[0].call(-8, saved)
    with Farm(build("smits3")) as other, pytest.raises(Stopped, match="another controller"):
        other.turbines[0].call(-9, saved)
    alike = build("boersma6", reference__watts=7e6, farm__grid__spacing_x=700.0)
    both = f"{built.case.spec_hash} boersma6.*{alike.case.spec_hash}"
    with Farm(alike) as other, pytest.raises(Stopped, match=both):
        other.turbines[0].call(-9, saved)
    saved.write_bytes(saved.read_bytes()[:-2])
    with Farm(built) as farm, pytest.raises(Stopped, match="cut short"):
        farm.turbines[0].call(-9, saved)
    with Farm(built) as farm, pytest.raises(Stopped, match="not a checkpoint"):
        farm.turbines[0].call(-9, built.library.settings)


def test_a_checkpoint_that_cannot_be_written_leaves_the_last_one_whole(built, tmp_path):
    saved = tmp_path / "saved.chkp"
    with Farm(built) as farm:
        farm.run(1)
        farm.turbines[0].call(-8, saved)
        whole, limits = saved.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(whole) // 2, limits[1]))
        try:
            with pytest.raises(Stopped, match="cannot write"):
                farm.turbines[0].call(-8, saved)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert saved.read_bytes() == whole and list(tmp_path.iterdir()) == [saved]


@pytest.mark.parametrize("status", [-10, -11, -5])
def test_a_status_that_is_not_supported_is_refused(built, status):
    with Farm(built) as farm, pytest.raises(Stopped, match=f"status {status}"):
        farm.run(1)
        farm.turbines[0].call(status)


def test_library_and_manifest_name_the_same_build(built):
    manifest = json.loads(built.library.path.with_name("manifest.json").read_text())
    with Farm(built) as farm:
        farm.image.wg_build_info.restype = ctypes.c_char_p
        info = farm.image.wg_build_info().decode()
    assert f"wakegen {manifest['generator_version']} spec {manifest['spec_hash']}" in info
