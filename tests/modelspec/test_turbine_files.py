"""Turbines from decks, ROSCO's files, windIO and plant files, and `init --from`."""

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from own_decks import MONOPILE, NREL, SEMI, change

import wakegen
from modelspec.cases.loading import load_case
from modelspec.errors import InputError
from modelspec.spec.turbine import TurbineSpec
from modelspec.tables import read_rotor_table
from modelspec.turbines import make_turbine
from modelspec.turbines.files import read_turbine_file
from modelspec.turbines.tower import Beam, Body, first_mode

ROSCO = """! A title, with VS_RtPwr in it
110.0 ! VS_RefSpd
120.0 ! PC_RefSpd - rad/s
97.2	! VS_GenEff	- per cent
45 ! VS_MinOMSpd
4.2D6 ! VS_RtPwr
66 ! WE_BladeRadius
100 ! WE_GearboxRatio
3.6e7 ! WE_Jtot
0.0 ! Y_Rate
"tables\\my rotor!.csv" ! PerfFileName
"""
FLORIS = "farm: {{layout_x: [0, 1680], layout_y: [0, 0], turbine_type: [{}]}}"


@pytest.fixture
def discon(tmp_path):
    nrel, (tsr, pitch) = make_turbine(TurbineSpec()), np.mgrid[2:15, 0:31:5].reshape(2, -1)
    columns = [tsr, pitch, nrel.cp(tsr, np.radians(pitch)), nrel.ct(tsr, np.radians(pitch))]
    (tmp_path / "tables").mkdir()
    np.savetxt(tmp_path / "tables/my rotor!.csv", np.transpose(columns))
    (tmp_path / "DISCON.IN").write_text(ROSCO)
    return tmp_path / "DISCON.IN"


def test_rosco_file_with_each_origin_and_each_estimate(discon):
    case = load_case("boersma6", {"turbine.file": discon, "turbine.hub_height": 101})
    turbine, rows = case.turbine, [row.split(None, 2) for row in case.taken[0].split("\n")]
    assert (turbine.radius, turbine.rated_power, turbine.hub_height) == (66, 4.2e6, 101)
    assert (turbine.min_generator_speed, turbine.rated_generator_speed) == (45, 120)
    assert ["generator_efficiency", "0.972", "DISCON.IN, VS_GenEff"] in rows
    assert ["hub_height", "101", "the spec"] in rows
    assert "max_yaw_rate = 0.0087" in case.notes[0] and "efficiency" not in case.notes[0]
    assert case.spec.turbine.model == "DISCON.IN"
    filled = load_case("smits3", {"turbine.file": discon, "turbine.model": "nrel5mw"})
    assert (filled.turbine.radius, filled.turbine.hub_height, filled.notes) == (66, 90, [])


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("97.2", "0.972", "VS_GenEff: gives a generator_efficiency of 0.00972"),
        ("97.2", "97,2", "line 4: VS_GenEff is '97,2', not a number"),
        ("WE_Jtot", "Other", "it needs inertia"),
        ("my rotor", "absent", "needs rotor_table; .*PerfFileName names .*absent"),
        ("45 !", "450 !", "min_generator_speed: must be below"),
        ("!", "#", "is not an OpenFAST .fst"),
    ],
)
def test_wrong_rosco_files(discon, old, new, told):
    discon.write_text(ROSCO.replace(old, new))
    with pytest.raises(InputError, match=told):
        load_case("smits3", {"turbine.file": discon})


def test_rosco_file_gives_the_design_point_and_what_is_held(discon):
    plain = load_case("smits3", {"turbine.file": discon}).turbine
    discon.write_text(f"{ROSCO}7.0 ! VS_TSRopt\n0.005 ! PC_FinePit\n0 ! VS_ConstPower\n")
    told = load_case("smits3", {"turbine.file": discon}).turbine
    assert (plain.torque_holding, told.torque_holding) == (0, 1)
    assert (told.best_tsr, told.fine_pitch) == (7, 0.005) and told.max_cp < plain.max_cp
    point = told.steady(np.array([8.0]))
    assert (point.rotor_speed[0], point.pitch[0]) == pytest.approx((7 * 8 / 66, 0.005))
    with pytest.raises(InputError, match="design_pitch: needs design_tsr"):
        load_case("smits3", {"turbine.design_pitch": 0.01})


def test_a_built_in_least_speed_follows_a_changed_drivetrain():
    turbine = make_turbine(TurbineSpec(gear_ratio=9.7, rated_generator_speed=12.290967))
    assert turbine.min_generator_speed == pytest.approx(3.464286)


# The frequencies are those of a free decay in OpenFAST 5.0.
@pytest.mark.parametrize(
    ("deck", "power", "hub_height", "hertz", "within"),
    [
        (NREL, 5e6, 90, (0.322, 0.319), 0.02),
        ("BAR_10/BAR_10.fst", 5e6, 140.8, (0.153, 0.156), 0.02),
        ("NREL_2p8_127/NREL-2p8-127.fst", 2.8e6, 88.05, (0.238, 0.238), 0.02),
        (MONOPILE, 15e6, 150, (0.173, 0.176), 0.02),
        (SEMI, 15e6, 150, (0.464, 0.511), 0.11),
    ],
)
def test_roscos_decks_need_no_other_key(decks, deck, power, hub_height, hertz, within):
    case = load_case("smits3", {"turbine.file": decks / deck})
    turbine = case.turbine
    assert (turbine.rated_power, turbine.floating) == (power, deck == SEMI)
    assert [note for note in case.notes if not note.startswith("turbine.inertia: is both")] == []
    assert turbine.hub_height == pytest.approx(hub_height, abs=0.05)
    assert (turbine.tower_frequency, turbine.tower_side_frequency) == pytest.approx(hertz, within)


@pytest.mark.parametrize(
    ("file", "table"),
    [
        (NREL, "Cp_Ct_Cq.NREL5MW.txt"),
        ("BAR_10/BAR_10.fst", "Cp_Ct_Cq.BAR_10.txt"),
        (MONOPILE, "Cp_Ct_Cq.IEA15MW.txt"),
        ("../example_inputs/windio/IEA-15-240-RWT.yaml", "Cp_Ct_Cq.IEA15MW.txt"),
    ],
)
def test_computed_rotors_match_roscos(decks, file, table, monkeypatch):
    monkeypatch.setattr("modelspec.turbines.openfast.read_rosco", lambda path: None)
    rotor, theirs = (
        read_turbine_file(decks / file).rotor,
        read_rotor_table(next(decks.rglob(table))),
    )
    ours, (row, column) = rotor.table(), np.argwhere(theirs.cp == theirs.cp.max())[0]
    at = abs(ours.tsr - theirs.tsr[row]).argmin(), abs(ours.pitch - theirs.pitch[column]).argmin()
    assert "computed" in rotor.origin
    assert ours.cp[at] == pytest.approx(theirs.cp.max(), 0.02)
    assert ours.ct[at] == pytest.approx(theirs.ct[row, column], 0.025)


def test_windio_agrees_with_the_deck_of_the_same_turbine(decks):
    files = (MONOPILE, "../example_inputs/windio/IEA-15-240-RWT.yaml")
    deck, windio = (read_turbine_file(decks / file).values for file in files)
    for name in windio:
        within = 0.1 if name.startswith(("tower", "inertia")) else 1e-3
        assert windio[name].number == pytest.approx(deck[name].number, within), name
    assert len(windio) > 15


def test_a_deck_without_rosco(own_deck):
    (own_deck.parent / "DISCON.IN").unlink()
    known = load_case("smits3", {"turbine.file": own_deck})
    assert known.turbine.rated_power == 5e6 and "those of the built-in nrel5mw" in known.notes[0]
    change(next(own_deck.parent.glob("*ElastoDyn.dat")), GenIner=520)
    with pytest.raises(InputError, match="needs rated_power, rated_generator_speed; .*not there"):
        load_case("smits3", {"turbine.file": own_deck})
    servo = next(own_deck.parent.glob("*ServoDyn.dat"))
    change(servo, VSContrl=1, VS_RtGnSp=1173.7, VS_RtTq=43093.55)
    turbine = load_case("smits3", {"turbine.file": own_deck}).turbine
    assert (turbine.rated_power, turbine.inertia) == pytest.approx((5e6, 43.7e6), 0.01)


def test_the_hash_follows_the_files_behind_a_deck(own_deck):
    before = load_case("smits3", {"turbine.file": own_deck})
    change(next(own_deck.parent.glob("*ElastoDyn.dat")), GBoxEff=95)
    after = load_case("smits3", {"turbine.file": own_deck})
    assert after.turbine.max_cp == pytest.approx(0.95 * before.turbine.max_cp)
    assert after.spec_hash != before.spec_hash


def test_a_water_turbine_is_refused(decks):
    with pytest.raises(InputError, match="water turbine"):
        load_case("smits3", {"turbine.file": decks / "MHK_RM1/MHK_RM1_Floating.fst"})


def test_tower_modes_against_the_textbook():
    beam = Beam(np.array([0.0, 10.0]), np.full(2, 100.0), np.full(2, 1e10))
    assert first_mode([beam], [], 10).frequency * 2 * np.pi == pytest.approx(351.60, 1e-3)
    light = Beam(beam.height, np.full(2, 1e-3), beam.stiffness, [Polynomial([0, 0, 3, -1])])
    hertz, mass = first_mode([light], [Body(3000, 10, 0)], 10)
    assert (hertz * 2 * np.pi, mass) == pytest.approx((100, 3000), 1e-3)


@pytest.mark.parametrize(
    ("named", "keys", "radius", "told"),
    [
        ("iea_15MW", {}, 120.97, ""),
        ("iea_15MW", {"turbine.model": "iea15mw"}, 120.97, ""),
        ("iea_15MW", {"turbine.model": "nrel5mw"}, 63, "'iea_15MW' of 242 m, but nrel5mw"),
        ("iea_10MW", {"turbine.model": "nrel5mw"}, 63, "'iea_10MW', but nrel5mw"),
        ("nrel_1.5MW", {}, 63, "is not built in, so nrel5mw"),
        ("{turbine_type: X, rotor_diameter: 126}", {"turbine.model": "nrel5mw"}, 63, ""),
    ],
)
def test_the_turbine_of_a_plant_file(tmp_path, named, keys, radius, told):
    (tmp_path / "farm.yaml").write_text(FLORIS.format(named))
    case = load_case("smits3", keys | {"farm.layout": tmp_path / "farm.yaml"})
    assert case.turbine.radius == radius
    assert told in case.notes[0] if told else not case.notes


def test_init_from_a_deck_and_from_its_farm(own_deck, tmp_path):
    case = load_case(wakegen.init(tmp_path / "specs/one.toml", own_deck))
    assert case.spec.turbine.file.samefile(own_deck) and case.layout[1].tolist() == [630, 0]
    rows = '2 NumTurbines\nWT_X WT_Y\n(m) (m)\n0 0 0 "NREL-5MW.fst"\n700 45 0 "NREL-5MW.fst"\n'
    own_deck.with_suffix(".fstf").write_text(rows)
    text = wakegen.init(tmp_path / "farm.toml", own_deck.with_suffix(".fstf")).read_text()
    assert 'file = "deck/NREL-5MW.fst"' in text
    assert load_case(tmp_path / "farm.toml").layout[1].tolist() == [700, 45]
    adopted = load_case("smits3", {"farm.layout": own_deck.with_suffix(".fstf")})
    assert adopted.spec.turbine.file == own_deck and not adopted.notes


def test_init_from_a_plant_or_from_too_little(tmp_path, discon, caplog):
    (tmp_path / "plant.yaml").write_text(FLORIS.format("iea_15MW"))
    text = wakegen.init(tmp_path / "a.toml", tmp_path / "plant.yaml").read_text()
    assert 'model = "iea15mw"' in text and "# radius = 120.97" in text
    discon.write_text(ROSCO.replace("WE_Jtot", "Other"))
    assert wakegen.init(tmp_path / "b.toml", discon).exists() and "needs inertia" in caplog.text
    with pytest.raises(InputError, match="no such file"):
        wakegen.init(tmp_path / "c.toml", tmp_path / "absent.fst")
    assert not (tmp_path / "c.toml").exists()
