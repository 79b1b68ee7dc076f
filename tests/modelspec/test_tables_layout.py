"""Layouts from tables, windIO plant files and FLORIS input files."""

import numpy as np
import pytest

from modelspec.errors import InputError
from modelspec.limits import MAX_TURBINES
from modelspec.tables import read_layout

PAIR = [[0, 100], [630, 200]]
WINDIO = "layouts:\n- coordinates:\n    x: [0, 630]\n    y: [100, 2e2]\n"
FLORIS = "farm:\n  layout_x: [0., 630]\n  layout_y:\n  - 100\n  - 200\n"


def read(folder, text, name="layout.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return read_layout(folder / name)


@pytest.mark.parametrize(
    "text",
    [
        "NORTHING,EASTING\n100,0\n200,630\n",
        "N,E\n100,0\n200,630\n",
        "n,x,y,z\n1,0,100,90\n2,630,200,91\n",
        "UTM N,UTM E\n100,0\n200,630\n",
        "X (Northing),Y (Easting)\n100,0\n200,630\n",
        "Easting (UTM 32N),Northing (UTM 32N)\n0,100\n630,200\n",
        "x_km,y in km\n0,0.1\n0.63,0.2\n",
        "x/km;y/km\n0;0,1\n0,63;0,2\n",
        "lat,lon,x,y,type\n55.1,7.8,0,100,V80\n55.2,7.9,630,200,v80\n",
        "1,0,100\n2,630,200\n",
        "A1 0 100\nA2 630 200\n",
        "0,100,90\n630,200,90\n",
    ],
)
def test_columns_are_found(tmp_path, text):
    np.testing.assert_allclose(read(tmp_path, text), PAIR)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n0,0\n630,0\n0,0\n", r"line 4: turbine 3 is in the same place as turbine 1 \(line 2"),
        ("x,y\n7.80,55.50\n7.81,55.50\n", "line 3: .* latitude and longitude"),
        ("x,y\n0,0\n0.63,0\n", "line 3: .* km, say so"),
        ("Latitude,Longitude\n41,-99\n-99,41\n", "line 3: .* no place on earth"),
        ("Latitude,Height\n41,90\n", "line 1: no column for the longitude"),
        ("x (deg),y (deg)\n7,55\n9,59\n", "line 3: lies 4.. km from turbine 1"),
        ("x/D,y/D\n0,0\n5,0\n", "line 1: .* rotor diameters"),
        ("x (yd),y (yd)\n0,0\n630,0\n", "line 1: .* unknown unit 'yd'"),
        ("x,y,Model\n0,0,V80\n630,0,\n0,630,V90\n", "line 3: .* the types differ"),
        ("name,x,y\nA,100,50\nB,630,50\nTotal,730,100\n", "line 4: .* not a turbine"),
        ("a,b\n0,0\n630,0\n", "line 1: no column for x"),
        ("x,n\n0,1\n630,2\n", "line 1: no column for y"),
        ("x,x,y\n0,5,0\n", "line 1: both column 'x' and column 'x'"),
        ("101,0,0\n205,630,0\n", "line 1: 3 columns of numbers"),
        ("x,y\n0,0\n1e12,0\n", "line 3: .* beyond any map"),
    ],
)
def test_wrong_tables(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "ylat,xlong\n-38.0,179.99\n-37.99,-179.99\n"),
        ("a.csv", "Longitude (°W);Latitude (°S)\n10,02;38\n10;37,99\n"),
        ("a.csv", "x (deg),y (deg)\n0,-38\n0.02,-37.99\n"),
        ("a.csv", "lat\tlon\n38°00'00″S\t0°0'36″W\n37°59.4'S\t0.01 E\n"),
        ("a.yaml", "layouts: {coordinates: {x: [0, 0.02], y: [-38, -37.99], crs: 'EPSG:4326'}}"),
    ],
)
def test_degrees_are_projected(tmp_path, name, text):
    # From PROJ's azimuthal equidistant projection on WGS 84
    np.testing.assert_allclose(
        read(tmp_path, text, name), [[0, 0], [1756.888, 1109.775]], atol=0.01
    )


def test_fast_farm(tmp_path):
    head = (
        "--- FAST.Farm ---\n{} NumTurbines - (-)\nWT_X WT_Y WT_Z WT_FASTInFile\n(m) (m) (m) (-)\n"
    )
    rows = (
        '0 1.0D2 0 "a b.fst"\n630.000, 200, 0, "c.fst"\n9 9 9 unused.fst\n--- WAKE DYNAMICS ---\n'
    )
    assert read(tmp_path, head.format(2) + rows, "a.fstf").tolist() == PAIR
    with pytest.raises(InputError, match="line 2: NumTurbines is '4'"):
        read(tmp_path, head.format(4) + rows, "a.fstf")


def test_turbine_limit(tmp_path):
    def row_of(count):
        return read(tmp_path, "".join(f"{500 * place},0\n" for place in range(count)))

    assert len(row_of(MAX_TURBINES)) == MAX_TURBINES
    for count in (MAX_TURBINES + 1, 20 * MAX_TURBINES):
        with pytest.raises(InputError, match=f"the limit is {MAX_TURBINES} turbines"):
            row_of(count)


@pytest.mark.parametrize(
    "text",
    [
        WINDIO,
        WINDIO + "  turbine_types: [1, 1]\n",
        "layouts:\n  coordinates: {x: [0, 630], y: [100, 200]}\n",
        "layouts:\n  initial_layout:\n    coordinates: {x: [0, 630], y: [100, 200]}\n",
        "site: !include absent.nc\nwind_farm: !include parts\\farm.yaml\n",
        "base: &base {layout_x: [0, 630], layout_y: [100, 200]}\nfarm: {<<: *base}\n",
        FLORIS + "  turbine_type: [nrel_5MW, nrel_5MW]\n",
        FLORIS + "  turbine_type:\n  - !include absent.yaml\n",
        '{"farm": {"properties": {"layout_x": [0, 630], "layout_y": [100, 200]}}}',
        "wind_farm:\n- !include parts/farm.yaml\n",
        "definitions: {position: {items: {xc: [0, 630], yc: [100, 200]}}}",
        "definitions: {position: {units: m, items: [[0, 100], [630, 200]]}}",
    ],
)
def test_plant_files(tmp_path, text):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/farm.yaml").write_text("layouts: !include layouts.yaml\n")
    (tmp_path / "parts/layouts.yaml").write_text(WINDIO.removeprefix("layouts:\n"))
    assert read(tmp_path, text, "plant.YAML").tolist() == PAIR


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FLORIS + "  turbine_type: [a, b, a, a, a, a, a]\n", "line 6: there are 7 turbine types"),
        (FLORIS + "  - 300\n", "line 4: 'layout_y' has 3 values"),
        (FLORIS + "  layout_x: [5, 700]\n", "line 6: 'layout_x' is given twice"),
        (FLORIS.replace("200", ".nan"), "line 5: .* not a finite number"),
        (WINDIO + "    crs: +proj=longlat\n", "line 3: .* no place on earth"),
        (WINDIO + "    crs: +proj=utm +units=km\n", "line 5: .* in 'km'"),
        (WINDIO + WINDIO.removeprefix("layouts:\n"), "line 5: there are 2 layouts"),
        ("wind_farm: !include absent.yaml\n", "line 1: !include: .*absent.yaml: no such file"),
        ("wind_farm: !include plant.yaml\n", "has no layout"),
        ("!include plant.yaml\n", "in a circle"),
        ("farm:\n\tlayout_x: []\n", "line 2: not valid YAML.*not tabs"),
        ("wind_farm: [{name: A, layouts: 1}, {name: B, layouts: 1}]", "2 farms, 'A', 'B'; keep"),
        ("definitions: {position: {items: [[0, 1], [630]]}}", "line 1: .* a pair"),
        ("[" * 500, "nested more than"),
        ("name: a turbine\n", "has no layout"),
    ],
)
def test_wrong_plant_files(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, "plant.yaml")


@pytest.mark.parametrize("name", ["horns_rev_1", "totalcontrol_32"])
def test_real_tables(data, name):
    path = data / f"layouts/{name}.csv"
    np.testing.assert_array_equal(read_layout(path), np.loadtxt(path, delimiter=",", skiprows=1))


def test_real_windio_files(data):
    study = "IEA37_case_study_1_2"
    farm = read_layout(data / f"windio/plant_wind_farm/{study}_wind_farm.yaml")
    system = read_layout(data / f"windio/wind_energy_system/{study}_wind_energy_system.yaml")
    assert farm.shape == (16, 2)
    assert farm[1].tolist() == [650, 0]
    np.testing.assert_array_equal(system, farm)
