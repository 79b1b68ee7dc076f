"""ROSCO's request and the reply to it, as of its version 2.10."""

import math
from dataclasses import dataclass

_MEASUREMENTS = 17
_MOST = 1e12  # no measurement is larger


@dataclass(frozen=True)
class Request:
    """In SI units and radians."""

    number: float  # ZMQ_ID
    is_last: bool
    time: float
    power: float  # electrical
    generator_speed: float
    nacelle_angle: float
    yaw_error: float
    hub_wind: float
    root_moments: float  # out of plane, summed over the blades


def read_request(message: bytes) -> Request:
    """Raises ValueError with the reason, if it is not one."""
    try:
        x = [float(each) for each in message.partition(b"\0")[0].split(b",")]
    except ValueError:
        raise ValueError("it is not a list of numbers") from None
    if len(x) != _MEASUREMENTS:
        raise ValueError(f"it has {len(x)} numbers, and ROSCO 2.10 sends {_MEASUREMENTS}")
    if not all(abs(each) < _MOST for each in x):
        raise ValueError("a number in it is not finite, or is implausible")
    nacelle, vane = math.radians(x[8]), math.radians(x[9])
    return Request(x[0], x[1] == -1, x[2], x[4], x[5], nacelle, vane, x[10], sum(x[11:14]))


def write_reply(rating: float = 1.0, yaw_offset: float = 0.0) -> bytes:
    """`rating` scales rated torque. ROSCO neither counts the numbers nor ends the text itself."""
    return f"0,{math.degrees(yaw_offset):.6f},0,0,0,1,{rating:.8f},1\0".encode()
