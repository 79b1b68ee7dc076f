"""A turbine from a windIO 2 file: a whole turbine, or the short one that a plant holds."""

import math
from functools import partial
from pathlib import Path

import numpy as np
from scipy.interpolate import PchipInterpolator

from modelspec.arrays import Array
from modelspec.tables import RotorTable
from modelspec.tables.yaml_tree import Branch
from modelspec.turbines.blade_element import BLADES, OTHER_BLADE_COUNT, Blades, Polar, compute_table
from modelspec.turbines.found import Found, Rotor
from modelspec.turbines.tower import Beam, Body, first_mode

_RPM, _DEGREE = math.pi / 30, math.pi / 180
_DRIVETRAIN = "components.drivetrain"
# Of two places for one constant, the later one counts. Speeds are the rotor's.
_PLACES = {
    "rotor_diameter": ("radius", 0.5),
    "hub_height": ("hub_height", 1),
    "performance.rated_power": ("rated_power", 1),
    "performance.cutin_wind_speed": ("cut_in_wind", 1),
    "performance.cutout_wind_speed": ("cut_out_wind", 1),
    "performance.generator_efficiency": ("generator_efficiency", 1),
    "assembly.rotor_diameter": ("radius", 0.5),
    "assembly.hub_height": ("hub_height", 1),
    "control.rated_power": ("rated_power", 1),
    "assembly.rated_power": ("rated_power", 1),
    "control.supervisory.Vin": ("cut_in_wind", 1),
    "control.supervisory.Vout": ("cut_out_wind", 1),
    "assembly.cut_in_wind_speed": ("cut_in_wind", 1),
    "assembly.cut_out_wind_speed": ("cut_out_wind", 1),
    f"{_DRIVETRAIN}.gearbox.gear_ratio": ("gear_ratio", 1),
    f"{_DRIVETRAIN}.gearbox.efficiency": ("gearbox_efficiency", 1),
    f"{_DRIVETRAIN}.elastic_properties.spring_constant": ("shaft_stiffness", 1),
    f"{_DRIVETRAIN}.elastic_properties.damping_coefficient": ("shaft_damping", 1),
    "control.torque.VS_minspd": ("min_generator_speed", _RPM),
    "control.torque.VS_maxspd": ("rated_generator_speed", _RPM),
    "control.torque.max_torque_rate": ("max_torque_rate", 1),
    "control.pitch.max_pitch_rate": ("max_pitch_rate", _DEGREE),
    "control.min_rotor_speed": ("min_generator_speed", _RPM),
    "control.max_rotor_speed": ("rated_generator_speed", _RPM),  # all that the converter gives
    "control.rated_rotor_speed": ("rated_generator_speed", _RPM),
    "control.max_torque_rate": ("max_torque_rate", 1),
    "control.max_pitch_rate": ("max_pitch_rate", _DEGREE),
    "control.optimal_tsr": ("design_tsr", 1),
    "control.yaw_rate": ("max_yaw_rate", _DEGREE),
}
_STATIONS = np.sin(np.linspace(0, np.pi / 2, 40))  # closer toward the tip, where the load falls


def read_windio(root: Branch) -> Found:
    path, found = root.source.path, Found()
    if root.at("components.blade.outer_shape_bem"):
        raise root.error("is in windIO 1's form; convert it with windIO's windio_converter")
    if (count := root.at("assembly.number_of_blades")) and count.numbers()[0] != BLADES:
        raise count.error(f"number_of_blades is {count.text}, {OTHER_BLADE_COUNT}")
    ratio = _number(root, f"{_DRIVETRAIN}.gearbox.gear_ratio")
    for place, (name, factor) in _PLACES.items():
        factor *= ratio if name.endswith("generator_speed") else 1
        if factor and _number(root, place):
            found.put(name, factor * _number(root, place), path, place)
    _put_operation(found, root, path)
    if blade := root.at("components.blade"):
        # The diameter in `assembly` is that of the coned rotor; OpenFAST and ROSCO use this one.
        radius = _radii(root, blade, np.ones(1))[0]
        found.put("radius", radius, path, "the hub's radius and the blade's length")
        found.put("floating", bool(root.at("components.floating_platform")), path, "components")
        origin = f"{path.name}, computed from its blade and polars"
        found.rotor = Rotor(partial(_rotor_table, root, blade, radius), origin)
        _put_masses(found, root, blade, ratio, path)
    return found


def _put_operation(found: Found, root: Branch, path: Path) -> None:
    for name in (
        "generator_rpm_efficiency_user",
        "rpm_efficiency",
    ):  # the converter's, the schema's
        place = f"{_DRIVETRAIN}.generator.{name}.values"
        if _number(root, place, -1):
            found.put("generator_efficiency", _number(root, place, -1), path, place)
    if root.at("control.constant_power") and not _number(root, "control.constant_power"):
        found.put("torque_holding", 1.0, path, "control.constant_power")
    if "design_tsr" in found.values and root.at("control.fine_pitch"):
        fine, place = _number(root, "control.fine_pitch"), "control.fine_pitch"
        schedule = root.at("control.min_pitch_table.min_pitch")
        if schedule and schedule.children() and schedule.numbers().min() > fine:
            fine, place = schedule.numbers().min(), "the least of control.min_pitch_table"
        found.put("design_pitch", _DEGREE * fine, path, place)


def _number(root: Branch, place: str, item: int = 0) -> float:
    """0 if it is not there."""
    branch = root.at(place)
    return float(branch.numbers()[item]) if branch else 0.0


def _curve(branch: Branch, at: Array, values: str = "values") -> Array:
    grid, numbers = branch.require("grid").numbers(), branch.require(values).numbers()
    if len(grid) != len(numbers) or (np.diff(grid) < 0).any():
        raise branch.error(f"'grid' must rise, and be as long as '{values}'")
    return np.interp(at, grid, numbers)


def _radii(root: Branch, blade: Branch, at: Array) -> Array:
    hub = root.require("components.hub.diameter").numbers()[0] / 2
    return hub + _curve(blade.require("reference_axis.z"), at)


def _rotor_table(root: Branch, blade: Branch, radius: float) -> RotorTable:
    shape, along = blade.require("outer_shape"), _radii(root, blade, _STATIONS)
    if (np.diff(along) <= 0).any():
        raise blade.require("reference_axis.z").error("must rise from the root to the tip")
    blades = Blades(
        radius,
        root.require("assembly.hub_height").numbers()[0],
        _DEGREE * _number(root, "components.hub.cone_angle"),
        _DEGREE * _number(root, f"{_DRIVETRAIN}.outer_shape.uptilt"),
        along,
        _curve(shape.require("chord"), _STATIONS),
        _DEGREE * _curve(shape.require("twist"), _STATIONS),
        _polars(root, shape),
    )
    return compute_table(blades)


def _polars(root: Branch, shape: Branch) -> list[Polar]:
    """The blade's airfoils, blended by relative thickness, or else by place along the span."""
    attack, local = np.arange(-90, 90.1, 0.25), shape.get("rthick")
    airfoils, known = root.require("airfoils").named(), {}
    for use in shape.require("airfoils").children():
        airfoil = use.require("name").among(airfoils, "airfoils")
        polars = airfoil.require("polars").named("configuration")
        names, weights = use.get("configuration"), use.get("weight")
        chosen = [x.among(polars, "polars") for x in names.children()] if names else []
        chosen = chosen or list(polars.values())[:1]
        sets = [x for polar in chosen for x in polar.require("re_sets").children()[:1]]
        shares = weights.numbers() if weights else np.ones(1)
        if len(shares) != len(sets):
            raise use.error("needs one polar, and one weight, for each configuration")
        curves = [[_curve(each.require(name), attack) for name in ("cl", "cd")] for each in sets]
        key = airfoil.require("rthick") if local else use.require("spanwise_position")
        known[key.numbers()[0]] = np.tensordot(shares, curves, 1)
    keys = sorted(known)
    if len(keys) < 2:
        raise shape.require("airfoils").error("needs two airfoils or more")
    wanted = np.clip(_curve(local, _STATIONS) if local else _STATIONS, keys[0], keys[-1])
    blended = PchipInterpolator(keys, [known[key] for key in keys])(wanted)
    return [Polar(np.radians(attack), lift, drag) for lift, drag in blended]


def _put_masses(found: Found, root: Branch, blade: Branch, ratio: float, path: Path) -> None:
    matrix = blade.at("structure.elastic_properties.inertia_matrix")
    if not matrix:
        return
    share = np.linspace(0, 1, 201)
    radius, density = _radii(root, blade, share), BLADES * _curve(matrix, share, "mass")
    arm = radius * math.cos(_DEGREE * _number(root, "components.hub.cone_angle"))
    hub = "components.hub.elastic_properties"
    mass = float(np.trapezoid(density, radius)) + _number(root, f"{hub}.mass")
    inertia = float(np.trapezoid(density * arm**2, radius)) + _number(root, f"{hub}.inertia")
    place = f"{_DRIVETRAIN}.generator.elastic_properties.inertia"
    if generator := _number(root, place):
        found.put("generator_inertia", generator, path, place)
    parts = "blades, hub and generator" if generator else "the rotor, without the generator"
    found.put("inertia", inertia + generator * ratio**2, path, f"computed from {parts}")
    nacelle = _nacelle_mass(found, root, path)
    if nacelle and "hub_height" in found.values and root.at("components.tower.structure.layers"):
        height = found.values["hub_height"].number
        overhang = _number(root, f"{_DRIVETRAIN}.outer_shape.overhang")
        top = Body(mass + nacelle, height, inertia / 2 + mass * overhang**2)
        _put_tower(found, root, top, path)


def _nacelle_mass(found: Found, root: Branch, path: Path) -> float:
    """A generator's `mass` overrides the one that was computed, and summed into the nacelle's."""
    whole, place = (
        _number(root, f"{_DRIVETRAIN}.elastic_properties.mass"),
        f"{_DRIVETRAIN}.generator",
    )
    stated, summed = (_number(root, f"{place}.{x}") for x in ("mass", "elastic_properties.mass"))
    if not (stated and 0 < summed < whole) or math.isclose(stated, summed, rel_tol=0.05):
        return whole
    found.doubts["tower_mass"] = (
        f"{path}: the generator weighs both {stated:.4g} kg ({place}.mass) and {summed:.4g} kg "
        "(its elastic_properties.mass); the first is used for the tower's modes"
    )
    return whole - summed + stated


def _sea_bed(root: Branch, pile: Branch) -> tuple[float, str]:
    """Its depth, and a doubt. The schema has none, but the buried part is often one section."""
    if depth := _number(root, "environment.water_depth"):
        return depth, ""
    z = pile.require("reference_axis.z.values").numbers()
    if len(z) > 3 and z[1] < 0 and z[1] - z[0] > 2 * np.diff(z[1:]).max():
        return -z[
            1
        ], f"with the monopile clamped {-z[1]:g} m down, where its long first section ends"
    return -z[0] / 2, f"with the monopile clamped {-z[0] / 2:g} m down, halfway to its foot"


def _put_tower(found: Found, root: Branch, top: Body, path: Path) -> None:
    beams, doubt = [_tube(root, root.require("components.tower"), -math.inf)], ""
    if pile := root.at("components.monopile"):
        depth, doubt = _sea_bed(root, pile)
        beams.insert(0, _tube(root, pile, -depth))
    elif root.at("components.floating_platform") or root.at("components.jacket"):
        doubt = "as if its support were rigid"
    if doubt:
        found.doubts["tower_frequency"] = (
            f"{path}: the tower's frequencies are computed {doubt}; "
            "set turbine.tower_frequency and turbine.tower_side_frequency if you know them"
        )
    how = "computed from the tower's walls and the masses on its top"
    fore_aft, side = (first_mode(beams, [x], top.height) for x in (top, top._replace(inertia=0)))
    found.put("tower_frequency", fore_aft.frequency, path, how)
    found.put("tower_side_frequency", side.frequency, path, how)
    found.put("tower_mass", fore_aft.mass, path, how)


def _tube(root: Branch, part: Branch, lowest: float) -> Beam:
    share, materials = np.linspace(0, 1, 201), root.require("materials").named()
    wall, modulus, density = np.zeros((3, len(share)))
    for layer in part.require("structure.layers").children():
        material = layer.require("material").among(materials, "materials")
        thickness = _curve(layer.require("thickness"), share)
        wall += thickness
        modulus += thickness * material.require("E").numbers()[0]
        density += thickness * material.require("rho").numbers()[0]
    density *= _number(part, "structure.outfitting_factor") or 1
    height = _curve(part.require("reference_axis.z"), share)
    if wall.min() <= 0 or height[-1] <= max(height[0], lowest):
        raise part.error("needs a wall all along, and must rise above the sea bed")
    diameter = _curve(part.require("outer_shape.outer_diameter"), share)
    columns = np.array([height, diameter, wall, modulus / wall, density / wall])
    return Beam.tube(*columns[:, height >= lowest])
