"""What OpenFAST's ServoDyn does with the records that a library writes."""

import numpy as np

from harness.loop.driver import ControllerFailure, Signals
from modelspec.arrays import Array
from modelspec.turbine import Turbine

PITCH_MODE, COLLECTIVE, INDIVIDUAL = 28, 0, 1
_BLADES, _COLLECTIVE_PITCH = slice(41, 44), 45
_CONTACTOR, _BRAKE, _BRAKE_TORQUE, _CHANNELS_USED = 35, 36, 107, 65
_FULL_BRAKE, _ASKED_BRAKE = 1, 16
# As on the NREL 5 MW (Jonkman et al., 2009).
_BRAKE_SHARE, _BRAKE_TIME = 0.65, 0.6  # of rated torque, s
# On any other value OpenFAST stops the run, or calls the error severe.
_ACCEPTED = {
    _CONTACTOR: ("the generator's contactor", (1, 0)),
    _BRAKE: ("the shaft's brake", (0, _FULL_BRAKE, _ASKED_BRAKE)),
    55: ("the pitch override", (0,)),
    56: ("the torque override", (0,)),
    102: ("yaw control by torque", (0,)),
}
_FLAGS_AT = np.array(list(_ACCEPTED)) - 1
_USUAL = np.array([values[0] for _, values in _ACCEPTED.values()], np.float32)
_MOST_CHANNELS = 300


class Servo:
    def __init__(self, swaps: Array, step: float, turbine: Turbine | None) -> None:
        self._swaps, self._step = swaps, step
        self._full_brake = _BRAKE_SHARE * turbine.rated_torque if turbine else 0.0
        self._braked_for = np.zeros(len(swaps))
        self._first = True
        self.first_blade = np.zeros(len(swaps))

    def start(self) -> None:
        # Equal to zero, but tells afterwards whether the library wrote them.
        self._swaps[:, _BLADES] = -0.0

    def obey(self, time: float) -> Signals:
        """`obeyed_pitch` has a row for each blade."""
        swaps = self._swaps
        blades = swaps[:, _BLADES]
        if self._first:
            self._first = False
            # A library that knows only collective pitch gets the deck that its user would write.
            swaps[((blades == 0) & np.signbit(blades)).all(axis=1), PITCH_MODE - 1] = COLLECTIVE
        collective = swaps[:, PITCH_MODE - 1, None] == COLLECTIVE
        blades = np.where(collective, swaps[:, _COLLECTIVE_PITCH - 1, None], blades).astype(float)
        self.first_blade = blades[:, 0]
        obeyed = {"obeyed_pitch": blades.T}
        if (swaps[:, _CHANNELS_USED - 1] > _MOST_CHANNELS).any():
            raise ControllerFailure(
                f"at {time:g} s record 65 asks for over {_MOST_CHANNELS} channels"
            )
        if (swaps[:, _FLAGS_AT] == _USUAL).all():
            self._braked_for[:] = 0.0
            return obeyed
        flags = dict(zip(_ACCEPTED, np.rint(swaps[:, _FLAGS_AT].T), strict=True))
        for record, (name, accepted) in _ACCEPTED.items():
            for turbine in np.flatnonzero(~np.isin(flags[record], accepted)):
                raise ControllerFailure(
                    f"turbine {turbine + 1} at {time:g} s: record {record}, {name}, is "
                    f"{flags[record][turbine]:g}; OpenFAST takes only "
                    + " or ".join(map(str, accepted))
                )
        applied = flags[_BRAKE] == _FULL_BRAKE
        brake = applied * self._full_brake * np.minimum(self._braked_for / _BRAKE_TIME, 1)
        self._braked_for = applied * (self._braked_for + self._step)
        asked = np.abs(np.nan_to_num(swaps[:, _BRAKE_TORQUE - 1]))
        brake = np.where(flags[_BRAKE] == _ASKED_BRAKE, asked, brake)
        return obeyed | {"disconnected": flags[_CONTACTOR] == 0, "brake_torque": brake}
