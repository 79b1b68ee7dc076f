import numpy as np
import pytest

from modelspec.cases.loading import EXAMPLES, load_case, parse_override
from modelspec.cases.resolving import check_series_cover_run
from modelspec.controllers import make_controller
from modelspec.errors import InputError

MINIMAL = "format = 1\n[farm.grid]\ncolumns = 2\n"


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("scenario.wind_sped=9", "scenario.wind_sped: unknown key; did you mean 'wind_speed'?"),
        ("scenaro.seed=1", "scenaro: unknown key; did you mean 'scenario'?"),
        ("scenario.turbulence=6", "scenario.turbulence: should be less than or equal to 0.5"),
        ("scenario.wind_speed=fast", "scenario.wind_speed: should be a valid number"),
        ("scenario.wind_speed=nan", "scenario.wind_speed: should be a finite number"),
        ("scenario.seed=true", "scenario.seed: must be a number"),
        ("scenario.duration=1e9", "scenario.duration: should be less than"),
        ("scenario.seed.x=1", "scenario.seed"),
        ("controller.horizon=1000", "controller.horizon: should be less than or equal to 60"),
        ("controller.period=0.33", "controller.period: 0.33 s is not a whole multiple"),
        ("controller.kind=custom", "controller.file: a custom controller needs"),
        ("format=2", "format: is 2, but this wakegen reads `format = 1`"),
        ("farm.grid.rows=2000", "farm.grid: the limit is 2000 turbines"),
        ("farm.grid.spacing_x=5", "less than the rotor's 126 m"),
        ("farm.cables.feeders=[[1,2],[2,3]]", "must name each of turbines 1 to 6 once"),
        ("turbine.model=nrel5", "did you mean 'nrel5mw'?"),
        ("turbine.model=custom", "a custom turbine also needs rotor_table, radius"),
        ("turbine.rated_generator_speed=12.1", "it is in rad/s"),
        ("reference.watts=5.45", "reference.watts: reaches 5.45 W"),
        ("parameters.thrust_wieght=1", "did you mean 'thrust_weight'?"),
        ("parameters.min_pitch=2", "parameters.min_pitch: 2 is not within -0.2 to 0.5 (rad)"),
        (
            'scenario.events=[{kind="trip",start=1,turbine=7}]',
            "events.1.turbine: the farm has only 6",
        ),
        ('scenario.events=[{kind="gust",start=1,duration=2,chang=1}]', "did you mean 'change'?"),
    ],
)
def test_error_names_file_key_and_cause(override, message):
    with pytest.raises(InputError) as error:
        make_controller(load_case("boersma6", dict([parse_override(override)])))
    assert str(error.value).startswith("boersma6: ") and message in str(error.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[farm.grid]\ncolumns = 2", "format: missing"),
        ("format = 1", "farm: missing"),
        ("format = 1\n[farm\n", "line 2"),
        ('format = 1\nfarm.layout = "C:\\Users\\x.csv"', "single quotes"),
        (MINIMAL + '[reference]\nwatts = 1e6\nfile = "a.csv"', "not both"),
    ],
)
def test_broken_file(tmp_path, text, message):
    (tmp_path / "farm.toml").write_text(text)
    with pytest.raises(InputError, match=f"farm.toml: .*{message}"):
        load_case(tmp_path / "farm.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_spec_saved_on_windows(tmp_path, encoding):
    text = (
        (EXAMPLES / "boersma6.toml")
        .read_text()
        .replace("format = 1", 'format = 1\nname = "Rødsand"')
    )
    (tmp_path / "farm.toml").write_text(text, encoding=encoding, newline="\r\n")
    case = load_case(tmp_path / "farm.toml")
    assert case.spec.name == "Rødsand" and case.spec_hash == load_case("boersma6").spec_hash


def test_paths_start_from_the_file_or_else_from_here(tmp_path, monkeypatch):
    (tmp_path / "specs").mkdir()
    (tmp_path / "specs/farm.toml").write_text('format = 1\nfarm.layout = "layout.csv"\n')
    (tmp_path / "specs/layout.csv").write_text("x,y\n0,0\n700,0\n")
    (tmp_path / "layout.csv").write_text("x,y\n0,0\n")
    monkeypatch.chdir(tmp_path)
    assert load_case("specs/farm.toml").count == 2
    assert load_case("specs/farm.toml", {"farm.layout": "layout.csv"}).count == 1
    assert load_case("boersma6", {"farm.layout": "layout.csv"}).count == 1


def test_reference_file_and_watts_clear_each_other(tmp_path):
    (tmp_path / "signal.csv").write_text("time_s,regd\n0,0\n300,1\n")
    (tmp_path / "farm.toml").write_text(MINIMAL + "[reference]\nwatts = 1e6\n")
    case = load_case(tmp_path / "farm.toml", {"reference.file": tmp_path / "signal.csv"})
    assert case.signals["reference"](np.array([0, 300])) == pytest.approx(
        np.array([0.7, 0.9]) * case.greedy_power
    )
    overrides = {"reference.file": tmp_path / "signal.csv", "reference.watts": 2e6}
    assert load_case(tmp_path / "farm.toml", overrides).signals["reference"](5.0) == 2e6


def test_reference_shorter_than_the_run(tmp_path):
    (tmp_path / "short.csv").write_text("time_s,power_MW\n0,3\n2,3\n4,3\n")
    with pytest.raises(
        InputError, match="short.csv covers 0 to 4 s, which is shorter than the run"
    ):
        check_series_cover_run(load_case("boersma6", {"reference.file": tmp_path / "short.csv"}))


def test_hash_follows_content_and_not_place(tmp_path):
    hashes = []
    for folder, spacing in (("a", 700), ("b", 700), ("c", 701)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "layout.csv").write_text(f"x,y\n0,0\n{spacing},0\n")
        hashes.append(
            load_case("boersma6", {"farm.layout": tmp_path / folder / "layout.csv"}).spec_hash
        )
    assert hashes[0] == hashes[1] != hashes[2]
