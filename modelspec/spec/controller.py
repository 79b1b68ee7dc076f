"""The `[controller]` section."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from modelspec.limits import MAX_HORIZON
from modelspec.spec.scenario import WakeName
from modelspec.spec.section import Count, File, Number, Section, key

Solver = Literal["native", "acados"]


@dataclass(frozen=True)
class Traits:
    """All that code outside a built-in controller may know of it."""

    follows_reference: bool = True
    derates_by_speed: bool = False
    needs_cables: bool = False
    commands_disk_thrust: bool = False  # and not its power
    steers: bool = False  # and faces the wind again when it falls back


TRAITS = {
    "boersma": Traits(commands_disk_thrust=True),
    "greedy": Traits(follows_reference=False),
    "siniscalchi": Traits(needs_cables=True),
    "smits": Traits(derates_by_speed=True),
    "wake_mpc": Traits(derates_by_speed=True, steers=True),
}


class YawStep(Section):
    time: Number = key(..., "s", ge=0)
    turbine: Count = key(..., "Its number in the layout, from 1", ge=1)
    degrees: Number = key(..., "Nacelle from the wind, anticlockwise, deg", ge=-45, le=45)


class ControllerSpec(Section):
    kind: str = key("boersma", "A built-in farm controller, or `custom` for one that `file` builds")
    period: Number = key(1.0, "Of the farm step, s", ge=0.01, le=60)
    solver: Solver | None = key(None, "Back end of the MPC; native where it applies")
    horizon: Count | None = key(None, "Steps of the MPC", ge=1, le=MAX_HORIZON)
    dispatch: Literal["static", "proportional", "mpo"] = key("mpo", "For `kazda`")
    derating: Literal["torque", "speed"] | None = key(
        None, "How a turbine sheds power; speed for `smits` and `wake_mpc`, else torque"
    )
    turbine_law: Literal["tuned", "plain"] = key(
        "tuned", "`plain` is the papers' turbine controller, with none of our features"
    )
    wake_steering: bool | Literal["continuous"] = key(
        False, "Yaw by a table when the reference needs it; `continuous` follows the wind"
    )
    design_direction: Number = key(
        270.0, "Compass, deg: where `kazda` plans for its own wakes", ge=-360, le=720
    )
    design_wind: Number = key(8.0, "The speed for which it does, m/s", ge=2, le=35)
    design_turbulence: Number = key(0.06, "For the yaw table, fraction", ge=0.01, le=0.5)
    design_spread: Number = key(4.0, "Of the direction, for the continuous table, deg", ge=0, le=15)
    fatigue_weights: list[Annotated[Number, Field(gt=0)]] = key(
        [], "For `wake_mpc`: what each turbine's damage counts, such as 1 / its remaining life"
    )
    design_wakes: WakeName = key("blend", "The wakes that the controller expects")
    yaw_steps: list[YawStep] = key([], "Yaw offsets on a timetable")
    file: File | None = key(None, "A Python file, which is run, with `build(controller, case)`")

    @property
    def derates_by_speed(self) -> bool:
        return self.derating == "speed" if self.derating else self.traits.derates_by_speed

    @property
    def traits(self) -> Traits:
        return TRAITS.get(self.kind, Traits())
