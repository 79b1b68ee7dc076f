"""A turbine's ratings and limits, from the input file of ROSCO or of the DTU controller."""

import math
import re
from functools import partial
from pathlib import Path

from modelspec.tables import read_rotor_table, read_text
from modelspec.tables.sheet import Source, quoted
from modelspec.turbines.found import Found, Rotor

# Of two entries for one constant, the later one counts. VS_RefSpd may lie below rated.
_ROSCO = {
    "WE_BladeRadius": ("radius", 1.0),
    "WE_GearboxRatio": ("gear_ratio", 1.0),
    "WE_Jtot": ("inertia", 1.0),
    "VS_GenEff": ("generator_efficiency", 100.0),
    "VS_RtPwr": ("rated_power", 1.0),
    "VS_RefSpd": ("rated_generator_speed", 1.0),
    "PC_RefSpd": ("rated_generator_speed", 1.0),
    "VS_MinOMSpd": ("min_generator_speed", 1.0),
    "VS_TSRopt": ("design_tsr", 1.0),
    "VS_MaxRat": ("max_torque_rate", 1.0),
    "PC_MaxRat": ("max_pitch_rate", 1.0),
    "Y_Rate": ("max_yaw_rate", 1.0),
}
_SAME_POWER = 0.02
_ROSCO_ENTRY = re.compile(r"""\s*((?:"[^"]*"|'[^']*'|[^!"'])+)!\s*(\w+)""")
_DTU_ENTRY = re.compile(r"(?im)^[ \t]*constant\s+(\d+)\s+([-+]?\d+\.?\d*(?:e[-+]?\d+)?)")


class _RoscoFile:
    """Lines of `values ! name - description`, in any order."""

    def __init__(self, path: Path) -> None:
        self._source = Source(path)
        self._entries: dict[str, tuple[str, int]] = {}
        for number, line in enumerate(read_text(path).split("\n"), start=1):
            if (entry := _ROSCO_ENTRY.match(line)) and entry[1].strip():
                self._entries.setdefault(entry[2].lower(), (entry[1].strip(), number))

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._entries

    def text(self, name: str) -> str:
        return self._entries[name.lower()][0].strip("\"'") if name in self else ""

    def numbers(self, name: str, most: int | None = None) -> list[float]:
        if name not in self:
            return []
        text, line = self._entries[name.lower()]
        try:
            numbers = [float(x) for x in text.lower().replace("d", "e").replace(",", " ").split()]
        except ValueError:
            numbers = [math.nan]
        if not all(map(math.isfinite, numbers)) or len(numbers) > (most or len(numbers)):
            raise self._source.error(f"{name} is {quoted(text)}, not a number", line)
        return numbers


def read_rosco(path: Path) -> Found | None:
    """None if the file is not ROSCO's."""
    file, found = _RoscoFile(path), Found()
    if not any(entry in file for entry in _ROSCO):
        return None
    for entry, (name, divisor) in _ROSCO.items():
        # ROSCO's files hold 0 for what their modes do not use.
        for number in file.numbers(entry, most=1):
            if number != 0 or name == "min_generator_speed":
                found.put(name, number / divisor, path, entry)
    winds = file.numbers("WE_FOPoles_v")  # ROSCO's tuning spreads these over the operating range
    if len(winds) > 1:
        found.put("cut_in_wind", winds[0], path, "the first of WE_FOPoles_v")
        found.put("cut_out_wind", winds[-1], path, "the last of WE_FOPoles_v")
    if any(file.numbers("Fl_Mode", most=1)):
        found.put("floating", True, path, "Fl_Mode")
    if "design_tsr" in found.values:
        for number in file.numbers("PC_FinePit", most=1):
            found.put("design_pitch", number, path, "PC_FinePit")
            schedule = file.numbers("PS_BldPitchMin") if any(file.numbers("PS_Mode")) else []
            if schedule and min(schedule) > number:  # the blades then never reach PC_FinePit
                found.put("design_pitch", min(schedule), path, "the least of PS_BldPitchMin")
    # Before ROSCO 2.8, the even modes held the torque.
    entry = "VS_ConstPower" if "VS_ConstPower" in file else "VS_ControlMode"
    if file.numbers(entry, most=1) in ([0], [2]):
        found.put("torque_holding", 1.0, path, entry)
    _check_rated_torque(found, file, path)
    found.air_density = next(iter(file.numbers("WE_RhoAir", most=1)), None)
    if (name := file.text("PerfFileName")).lower() not in ("", "unused", "none"):
        table = path.parent / name.replace("\\", "/")
        if table.is_file():
            found.rotor = Rotor(partial(read_rotor_table, table), f"{table.name}, by PerfFileName")
        else:
            found.doubts["rotor_table"] = f"{path}: PerfFileName names {table}, which is not there"
    return found


def _check_rated_torque(found: Found, file: _RoscoFile, path: Path) -> None:
    power = found.values.get("rated_power")
    factors = [found.values.get(name) for name in ("rated_generator_speed", "generator_efficiency")]
    torque = file.numbers("VS_RtTq", most=1)
    if not (power and all(factors) and any(torque)):
        return
    given = torque[0] * math.prod(factor.number for factor in factors if factor)
    if math.isclose(given, power.number, rel_tol=_SAME_POWER):
        return
    how = "VS_RtTq x rated speed x VS_GenEff"
    if "torque_holding" in found.values:
        found.overrule("rated_power", given, path, how)
    else:
        found.doubts["rated_power"] = (
            f"turbine.rated_power: is both {power} and {given:.5g} ({path.name}, {how}); "
            "the first is what ROSCO holds, and is used"
        )


def read_dtu(path: Path, gear_ratio: float) -> Found | None:
    """None if the file is not the DTU controller's. Its speeds are the rotor's."""
    constants: dict[int, float] = {}
    for number, value in _DTU_ENTRY.findall(read_text(path)):
        constants.setdefault(int(number), float(value))
    meanings = {
        1: ("rated_power", 1e3),
        2: ("min_generator_speed", gear_ratio),
        3: ("rated_generator_speed", gear_ratio),
        7: ("max_pitch_rate", math.radians(1)),
    }
    if not meanings.keys() <= constants.keys():
        return None
    found = Found()
    for place, (name, factor) in meanings.items():
        found.put(name, factor * constants[place], path, f"constant {place}")
    return found
