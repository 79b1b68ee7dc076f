"""The `[turbine]` section."""

from typing import Literal

from modelspec.spec.section import File, Number, Section, key


class TurbineType(Section):
    """A built-in turbine, a `file` or `custom`. A constant given here replaces theirs."""

    model: str = key("nrel5mw", "nrel5mw, iea15mw, iea15mw-semi or custom")
    file: File | None = key(None, "An OpenFAST .fst, a ROSCO DISCON.IN or a windIO turbine")
    rotor_table: File | None = key(None, "Cp and Ct over tip-speed ratio and pitch")
    radius: Number | None = key(None, "Rotor radius, m", ge=5, le=300)
    hub_height: Number | None = key(None, "Hub height, m", ge=5, le=500)
    gear_ratio: Number | None = key(None, "Generator speed over rotor speed", ge=1, le=500)
    inertia: Number | None = key(None, "Rotor and generator, at the rotor, kg m2", gt=0)
    generator_inertia: Number | None = key(None, "On the generator's shaft, kg m2", gt=0)
    shaft_stiffness: Number | None = key(None, "N m/rad", gt=0)
    shaft_damping: Number | None = key(None, "N m s/rad", gt=0)
    generator_efficiency: Number | None = key(None, "Fraction", ge=0.5, le=1)
    gearbox_efficiency: Number | None = key(None, "Fraction, which scales Cp", ge=0.5, le=1)
    rated_power: Number | None = key(None, "Electrical, W", ge=1e4, le=1e8)
    rated_generator_speed: Number | None = key(None, "rad/s", gt=0, le=500)
    min_generator_speed: Number | None = key(None, "rad/s; 0 for none", ge=0, le=500)
    design_tsr: Number | None = key(
        None, "Tip-speed ratio below rated wind; by default that of the highest Cp", ge=4, le=14
    )
    design_pitch: Number | None = key(None, "Fine pitch with design_tsr, rad", ge=-0.09, le=0.09)
    max_torque_rate: Number | None = key(None, "At the generator, N m/s", gt=0)
    max_pitch_rate: Number | None = key(None, "rad/s", gt=0, le=1)
    max_yaw_rate: Number | None = key(None, "rad/s", gt=0, le=0.1)
    cut_in_wind: Number | None = key(None, "m/s", ge=1, le=8)
    cut_out_wind: Number | None = key(None, "m/s", ge=15, le=40)
    tower_frequency: Number | None = key(None, "First fore-aft mode, Hz", ge=0.02, le=5)
    tower_side_frequency: Number | None = key(None, "First side-side mode, Hz", ge=0.02, le=5)
    tower_mass: Number | None = key(None, "Modal mass of the fore-aft mode, kg", gt=0)
    floating: bool | None = key(None, "Whether it stands on a floating platform")
    platform_frequency: Number | None = key(None, "Its pitch mode, Hz", ge=0.005, le=0.5)
    platform_inertia: Number | None = key(
        None, "In pitch, with turbine and added mass, for a lever of hub_height, kg m2", gt=0
    )
    peak_thrust_share: Number | None = key(
        None,
        "Pitch keeps the thrust within this fraction of its peak; 1 for no limit",
        ge=0.6,
        le=1,
    )
    torque_holding: Number | None = key(
        None, "At full power: 0 holds the power, and 1 the torque", ge=0, le=1
    )
    yaw_power_exponent: Number | None = key(None, "Power falls as cos(yaw) to this", ge=0, le=3)


class TurbineSpec(TurbineType):
    """The farm's one turbine, or else its `types`."""

    kind: Literal["rotor", "disk"] | None = key(None, "A full turbine, or an actuator disk")
    types: dict[str, TurbineType] = key({}, "A table of the keys above for each type in the layout")
