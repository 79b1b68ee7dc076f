"""Sets a turbine's constants beside each other and beside physics.

What cannot be is refused, and what is doubtful is added to `doubts`. Each value is named with its
origin.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from modelspec.errors import InputError
from modelspec.physics.surface import Surface
from modelspec.physics.turbine import Turbine, best_point
from modelspec.turbines.blade_element import Blades, compute_table
from modelspec.turbines.found import Rotor, Value

_STORED = (1.0, 20.0)  # s of rated power in the turning masses; real turbines have 3 to 10
_TIP_SPEEDS = (30, 150)  # m/s
_SAME_CP = 0.08  # our method and others' differ by up to 3 %
# Of Cp: what a file's pitch may give up, what it gives up once moved, and what a design point may.
_PITCH_LOSS, _MOVED_LOSS, _DESIGN_LOSS = 0.015, 0.005, 0.05
_PITCHES = np.linspace(-0.09, 0.09, 181)  # rad


def check_constants(values: dict[str, Value], doubts: list[str]) -> None:
    inertia, ratio, speed = (values[x] for x in ("inertia", "gear_ratio", "rated_generator_speed"))
    generator = values["generator_inertia"].number * ratio.number**2
    if generator >= inertia.number:
        raise InputError(
            f"turbine.inertia: is {inertia}, but must be the total at the rotor, so more than the "
            f"generator's {generator:.5g}, which is {values['generator_inertia']} times the "
            f"square of the gear ratio {ratio}"
        )
    if values["design_pitch"].number and not values["design_tsr"].number:
        raise InputError("turbine.design_pitch: needs design_tsr as well")
    rotor_speed = speed.number / ratio.number
    if not _TIP_SPEEDS[0] < (tip_speed := rotor_speed * values["radius"].number) < _TIP_SPEEDS[1]:
        raise InputError(
            f"turbine.rated_generator_speed: gives a tip speed of {tip_speed:.0f} m/s; it is in "
            f"rad/s, at the generator. It is {speed}, the gear ratio {ratio}, and the radius "
            f"{values['radius']}"
        )
    if values["min_generator_speed"].number >= speed.number:
        raise InputError(
            "turbine.min_generator_speed: must be below rated_generator_speed, but they are "
            f"{values['min_generator_speed']} and {speed}"
        )
    stored = inertia.number * rotor_speed**2 / (2 * values["rated_power"].number)
    if not _STORED[0] < stored < _STORED[1]:
        doubts.append(
            f"turbine.inertia: {inertia} stores {stored:.2g} s of rated power, where real "
            "turbines store 3 to 10 s"
        )


def check_rated_wind(turbine: Turbine, values: dict[str, Value]) -> None:
    if not turbine.cut_in_wind < turbine.rated_wind < 0.8 * turbine.cut_out_wind:
        raise InputError(
            f"turbine.rated_power: needs a wind of {turbine.rated_wind:.1f} m/s on this rotor; "
            f"it is in W. It is {values['rated_power']}, and the radius {values['radius']}"
        )


def table_or_blades(
    rotor: Rotor, read_blades: Callable[[], Blades], origin: str, doubts: list[str]
) -> Rotor:
    """A controller's table, unless it was made for another blade than the deck has."""
    table = rotor.table()
    kept = Rotor(lambda: table, rotor.origin)
    try:
        blades = read_blades()
    except InputError:  # the table serves without them
        return kept
    usual = (abs(table.tsr - 8) <= 4)[:, None] & (abs(table.pitch) <= _PITCHES[-1])
    row, column = np.unravel_index((table.cp + usual).argmax(), table.cp.shape)
    theirs = table.cp[row, column]
    ours = compute_table(blades, table.tsr[[row]], table.pitch[[column]]).cp.item()
    if abs(ours / theirs - 1) < _SAME_CP:
        return kept
    doubts.append(
        f"turbine.rotor_table: at a tip-speed ratio of {table.tsr[row]:g} and "
        f"{np.degrees(table.pitch[column]):.3g} deg, Cp is both {theirs:.3f} ({rotor.origin}) and "
        f"{ours:.3f} ({origin}); the second is what OpenFAST simulates, and is used"
    )
    return Rotor(partial(compute_table, blades), origin)


def settle_design_point(
    values: dict[str, Value], cp: Surface, least: float, doubts: list[str], may_move: bool
) -> dict[str, Value]:
    """A file's pitch may be a mere floor, or allow for a twist that the table does not have.

    It is then moved no further than it must be. A tip-speed ratio is the designer's, and stays.
    Below the table's `least` pitch the surface is a continuation, which proves nothing.
    """
    tsr, pitch = values["design_tsr"], values["design_pitch"]
    if not tsr.number:
        return {}
    along = cp(tsr.number, _PITCHES) - (least - 1e-9 > _PITCHES)
    loss = 1 - float(cp(tsr.number, pitch.number)) / along.max()
    if may_move and loss > _PITCH_LOSS:
        good = _PITCHES[along >= (1 - _MOVED_LOSS) * along.max()]
        moved = round(float(good[abs(good - pitch.number).argmin()]), 3)
        doubts.append(
            f"turbine.design_pitch: {pitch} gives {loss:.1%} less Cp than the rotor table's best "
            f"pitch, so {moved:g} rad is used; set the key to choose another"
        )
        pitch = Value(moved, f"moved towards the best Cp from {pitch}")
    most, best_tsr, best_pitch = best_point(cp, least - 1e-9)
    if (loss := 1 - float(cp(tsr.number, pitch.number)) / most) > _DESIGN_LOSS:
        doubts.append(
            f"turbine.design_tsr: {tsr}, at a pitch of {pitch.number:.3g} rad, gives {loss:.1%} "
            f"less Cp than the rotor table's best, at {best_tsr:.3g} and {best_pitch:.3g} rad"
        )
    return {"design_pitch": pitch}
