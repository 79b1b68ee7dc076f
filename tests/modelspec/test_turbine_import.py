"""Decks are read by OpenFAST's rules and windIO by its schema, and the import checks itself."""

import re
import shutil
from pathlib import PurePosixPath, PureWindowsPath

import numpy as np
import pytest
from own_decks import MONOPILE, SEMI, change, part, swap

from modelspec.cases.loading import load_case
from modelspec.decks.files import Deck, DeckFile
from modelspec.decks.paths import within
from modelspec.errors import InputError
from modelspec.physics.turbine import best_point
from modelspec.spec.turbine import TurbineSpec
from modelspec.turbines import describe_turbine
from modelspec.turbines.files import read_turbine_file
from modelspec.turbines.tower import Beam

IEA22 = "decks/iea22/IEA-22-280-RWT-Monopile/IEA-22-280-RWT-Monopile.fst"
WINDIO = "../example_inputs/windio"


def imported(file, **keys):
    described = describe_turbine(TurbineSpec.model_construct(file=file, **keys), 1.225)
    return described.turbine, "\n".join(described.notes)


def test_the_iea_22_mw_runs_near_its_best_cp(data):
    turbine, notes = imported(data / IEA22)
    table = read_turbine_file(data / IEA22).rotor.table()
    best = turbine.generator_efficiency * turbine.half_rho_area * table.cp.max() * 8**3
    assert turbine.steady(np.array([8.0])).power[0] == pytest.approx(best, rel=0.015)
    assert "design_pitch: -0.0224 (IEA-22-280-RWT_DISCON.IN, the least of PS_BldPitchMin)" in notes
    assert imported(data / IEA22, design_pitch=-0.0224)[0].fine_pitch == -0.0224


def test_beamdyns_blade_gives_the_masses(data, decks, tmp_path):
    """The same turbine in windIO has its masses in another form."""
    deck = shutil.copytree(data / "decks/iea22", tmp_path / "decks/iea22").parents[1] / IEA22
    next(tmp_path.rglob("*ElastoDyn_blade.dat")).unlink()
    turbine, other = imported(deck)[0], imported(decks / WINDIO / "IEA-22-280-RWT.yaml")[0]
    rotors = [each.inertia - each.generator_inertia for each in (turbine, other)]
    assert rotors[0] == pytest.approx(rotors[1], rel=0.01)
    assert other.tower_frequency == pytest.approx(turbine.tower_frequency, rel=0.02)
    assert other.max_cp == pytest.approx(best_point(other.cp)[0], rel=0.015)


def test_the_masses_count_before_an_inertia_without_the_generator(own_deck):
    change(part(own_deck, "ElastoDyn.dat"), GenIner=5000)
    turbine, notes = imported(own_deck)
    assert turbine.inertia == pytest.approx(38.76e6 + 5000 * 97**2, rel=0.01)  # Jonkman's rotor
    assert re.search(
        r"4.37\d*e\+07 \(DISCON.IN, WE_Jtot\) and 8.5.*ElastoDyn.dat, .*GenIner", notes
    )
    assert "inertia" not in imported(own_deck, inertia=9e7)[1]
    with pytest.raises(InputError, match=r"4e\+07 \(the spec\).*5000 \(\S*ElastoDyn.dat, GenIner"):
        imported(own_deck, inertia=4e7)
    assert "stores 32 s of rated power" in imported(own_deck, inertia=2e8)[1]


@pytest.mark.parametrize(
    ("file", "entry", "value", "name", "used", "rival"),
    [
        ("ElastoDyn.dat", "TipRad", 64.5, "radius", 64.5, "63 (DISCON.IN, WE_BladeRadius)"),
        ("ElastoDyn.dat", "GBRatio", 90, "gear_ratio", 90, "97 (DISCON.IN, WE_GearboxRatio)"),
        ("ServoDyn.dat", "GenEff", 90, "generator_efficiency", 0.9, "0.944 (DISCON.IN, VS_GenEff)"),
    ],
)
def test_of_two_files_the_simulators_counts(own_deck, file, entry, value, name, used, rival):
    change(part(own_deck, file), **{entry: value})
    turbine, notes = imported(own_deck)
    assert getattr(turbine, name) == used
    assert (
        f"turbine.{name}: is both {rival} and {used:g} (" in notes and f"{file}, {entry})" in notes
    )


def test_rated_power_is_set_beside_torque_and_speed(own_deck):
    settings = own_deck.with_name("DISCON.IN")
    text = re.sub(r"(?m)^\S+(?=\s+! VS_RtTq)", "38784.2", settings.read_text())
    for constant_power, used in ((1, 5e6), (0, 4.5e6)):
        settings.write_text(re.sub(r"(?m)^\S+(?=\s+! VS_ConstPower)", str(constant_power), text))
        turbine, notes = imported(own_deck)
        assert turbine.rated_power == pytest.approx(used, rel=1e-4)
        assert "is both 5e+06 (DISCON.IN, VS_RtPwr) and 4.5e+06 (DISCON.IN, VS_RtTq" in notes


def test_a_table_of_another_blade_gives_way_to_the_decks(own_deck, decks):
    table = part(own_deck, "Cp_Ct_Cq.NREL5MW.txt")
    text = table.read_text()
    table.write_text(re.sub(r"-?\d\.\d{6}", lambda x: f"{0.85 * float(x[0]):.6f}", text))
    turbine, notes = imported(own_deck)
    assert turbine.max_cp == pytest.approx(0.466, rel=0.01)
    assert re.search(r"Cp is both 0.396 \(Cp_Ct_Cq.NREL5MW.txt.* 0.46\d \(\S*AeroDyn", notes)


def test_a_poor_design_point_is_kept_and_named():
    case = load_case("smits3", {"turbine.design_tsr": 5})
    assert case.turbine.best_tsr == 5
    assert re.match(r"turbine.design_tsr: 5 \(the spec\).* \d\d.\d% less Cp", case.notes[0])


def test_a_placeholder_in_the_simple_torque_law_is_no_rating(own_deck):
    change(part(own_deck, "ServoDyn.dat"), VSContrl=1, VS_RtGnSp="9.9e-9", VS_RtTq=43093.55)
    assert imported(own_deck)[0].rated_power == 5e6


def test_the_records_for_a_library_give_the_ratings(own_deck):
    own_deck.with_name("DISCON.IN").unlink()
    change(part(own_deck, "ServoDyn.dat"), GenPwr_Dem="4.5D6", GenSpd_Dem=1200)
    turbine = imported(own_deck)[0]
    assert (turbine.rated_power, turbine.rated_generator_speed) == pytest.approx(
        (4.5e6, 40 * np.pi)
    )


def test_subdyn_5_names_its_sections_by_shape(copy_of):
    deck = copy_of(MONOPILE)
    for name in ("NPropSetsCyl ", "NPropSetsRec "):
        swap(part(deck, "SubDyn.dat"), "NPropSets ", name)
    turbine, notes = imported(deck)
    assert turbine.tower_frequency == pytest.approx(0.173, rel=0.02) and "rigid" not in notes
    swap(part(deck, "SubDyn.dat"), " 1c ", " 1r ")
    assert "as if its support were rigid" in imported(deck)[1]


def test_a_jackets_legs_bend_as_one_beam():
    leg = [1.0, 0.05, 2e11, 7850]
    legs = [[[x, y, z, *leg] for z in (-40, 10)] for x in (0, 12) for y in (0, 12)]
    jacket, one = Beam.frame(np.array(legs)), Beam.tube(np.zeros(1), *np.array(leg)[:, None])
    assert jacket.mass == pytest.approx(4 * one.mass[0])
    assert jacket.stiffness == pytest.approx(
        4 * (one.stiffness[0] + 2e11 * one.mass[0] / 7850 * 36)
    )


def test_a_platform_on_tendons_counts_as_fixed(copy_of):
    deck = copy_of(SEMI)
    change(part(deck, "ElastoDyn.dat"), PtfmMass=1e7)
    turbine, notes = imported(deck)
    assert not turbine.floating and "as if its support were rigid" in notes


@pytest.mark.parametrize("form", ["@{name}", '  @"{name}" ! why', "@2-2 in {name}", "@2 IN {name}"])
def test_an_include_stands_for_its_lines(own_deck, tmp_path, form):
    servo, included = part(own_deck, "ServoDyn.dat"), own_deck.parent / "my parts/generator.dat"
    line = next(x for x in DeckFile(servo).lines if " GenEff " in x)
    swap(servo, line, form.format(name="my parts/generator.dat") + "\n")
    with pytest.raises(
        InputError, match=r"no entry GenEff; .* includes .*generator.dat, which is not"
    ):
        imported(own_deck)
    included.parent.mkdir()
    included.write_text("50 GenEff\n" * (" in " in form.lower()) + "@efficiency.dat")
    included.with_name("efficiency.dat").write_text("94.2 GenEff")
    assert imported(own_deck)[0].generator_efficiency == pytest.approx(0.942)
    assert DeckFile(servo).where("GenEff").endswith("efficiency.dat, line 1: GenEff")

    deck = Deck(own_deck)
    deck.inputs[servo]["GenEff"] = "91"
    deck.copy_to(tmp_path / "copy")
    assert "\n91 GenEff\n" in deck.place(servo, tmp_path / "copy").read_text()
    included.with_name("efficiency.dat").write_text("@generator.dat")
    with pytest.raises(InputError, match="in a circle"):
        imported(own_deck)


def test_a_locked_shaft_has_no_mode(own_deck):
    change(part(own_deck, "ElastoDyn.dat"), DrTrDOF=False, DTTorDmp=1)
    turbine = imported(own_deck)[0]
    generator = turbine.generator_inertia * 97**2
    reduced = generator * (1 - generator / turbine.inertia)
    poles = np.roots([reduced, turbine.shaft_damping, turbine.shaft_stiffness])
    assert poles.real.max() < -100
    assert imported(own_deck, shaft_damping=5e6)[0].shaft_stiffness == 8.67637e8


def test_two_blades_are_refused_by_name(own_deck, decks, tmp_path):
    change(part(own_deck, "ElastoDyn.dat"), NumBl=2)
    with pytest.raises(InputError, match=r"line \d+: NumBl is 2, but .* three blades"):
        imported(own_deck)
    (tmp_path / "two.yaml").write_text("assembly:\n  number_of_blades: 2\n")
    with pytest.raises(InputError, match="line 2: number_of_blades is 2, but .* three blades"):
        imported(tmp_path / "two.yaml")


def test_an_old_deck_is_read_or_named_as_old(own_deck):
    own_deck.with_name("Cp_Ct_Cq.NREL5MW.txt").unlink()
    swap(own_deck, "CompSeaSt", "Other")
    swap(part(own_deck, "Onshore_AeroDyn15.dat"), "AFTabMod", "Other")
    assert imported(own_deck)[0].max_cp == pytest.approx(0.466, rel=0.01)
    swap(own_deck, "EDFile", "ADFile")
    with pytest.raises(InputError, match="no entry EDFile; the deck is for OpenFAST 3 or older"):
        imported(own_deck)


def test_windio_1_is_named_though_it_repeats_an_anchor(tmp_path):
    blade = "components:\n  blade:\n    outer_shape_bem: {a: &id [1], b: &id [2], c: *id}\n"
    (tmp_path / "old.yaml").write_text(blade)
    with pytest.raises(InputError, match="windIO 1's form; convert it"):
        imported(tmp_path / "old.yaml")


def test_windio_gives_what_its_schema_has(decks, tmp_path):
    file = shutil.copy(decks / WINDIO / "IEA-15-240-RWT.yaml", tmp_path / "turbine.yaml")
    efficiency = "            rpm_efficiency: {grid: [0, 1], values: [0.8, 0.965]}\n"
    swap(file, "        generator:\n", f"        generator:\n{efficiency}")
    swap(file, "fine_pitch: 0.0", "fine_pitch: 0.5")
    values = {name: value.number for name, value in read_turbine_file(file).values.items()}
    names = ("generator_efficiency", "design_tsr", "design_pitch", "torque_holding")
    assert [values[name] for name in names] == pytest.approx([0.965, 9, np.radians(0.5), 1])
    assert values["tower_frequency"] == pytest.approx(0.173, rel=0.05)  # in OpenFAST


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_name_is_found_in_either_systems_encoding(own_deck, tmp_path, encoding):
    tower = part(own_deck, "ElastoDyn_Tower.dat")
    written = "Risø tårn €.dat".encode(encoding).decode("latin-1")
    swap(part(own_deck, "ElastoDyn.dat"), tower.name, written)
    tower.rename(tower.with_name("Risø tårn €.dat"))
    assert imported(own_deck)[0].tower_frequency == pytest.approx(0.322, rel=0.02)
    Deck(own_deck).copy_to(tmp_path / "copy")
    assert "Risø tårn €.dat".encode() in next(tmp_path.glob("copy/**/*ElastoDyn.dat")).read_bytes()


def test_a_deck_may_span_two_drives():
    files = [PureWindowsPath(x) for x in ("C:/a/b/one.fst", "C:/a/c/two.dat", "D:/a/b/one.fst")]
    assert within(files[0], files[:2]) == PurePosixPath("b/one.fst")
    assert [within(x, files).as_posix() for x in files[::2]] == ["C/a/b/one.fst", "D/a/b/one.fst"]
