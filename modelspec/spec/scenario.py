"""The `[scenario]` section."""

from typing import Annotated, Literal

from pydantic import Field

from modelspec.limits import MAX_DURATION
from modelspec.spec.events import AnyEvent
from modelspec.spec.section import (
    Count,
    File,
    Moment,
    Number,
    Section,
    end_key,
    key,
    max_gap_key,
    start_key,
)

WakeName = Literal["blend", "fast-farm", "les", "floris"]
_Bias = Annotated[Number, Field(ge=-45, le=45)]


class ScenarioSpec(Section):
    wind_speed: Number = key(8.0, "Free stream at hub height, m/s", ge=2, le=35)
    wind_direction: Number = key(270.0, "Compass, deg; 270 blows along +x", ge=-360, le=720)
    wind_file: File | None = key(None, "Measured speed, and perhaps direction, over time")
    wind_start: Moment | None = start_key()
    wind_end: Moment | None = end_key()
    wind_max_gap: Number | None = max_gap_key()
    turbulence: Number = key(0.06, "Intensity, fraction", ge=0, le=0.5)
    wake_turbulence: Number | None = key(
        None, "Ambient intensity for wake recovery, fraction; else `turbulence`", ge=0, le=0.5
    )
    wakes: WakeName = key("blend", "The evidence that the plant's wakes follow")
    wandering: Number = key(0.0, "Standard deviation of the direction, deg", ge=0, le=45)
    wandering_time: Number = key(300.0, "Its time scale, s", ge=30, le=1e5)
    vane_bias: list[_Bias] | _Bias = key(0.0, "Added to the vanes, deg; or a list, with one each")
    sensor_noise: Number = key(1.0, "Multiplies the sensors' noise; 0 for none", ge=0, le=100)
    plant: Literal["rotor", "disk"] = key("rotor", "The older spelling of turbine.kind")
    start: Literal["running", "feathered"] = key("running", "How the turbines stand at first")
    duration: Number = key(600.0, "s", gt=0, le=MAX_DURATION)
    settle: Number = key(60.0, "Left out of the figures, s; at most half the run", ge=0)
    step: Number = key(0.05, "Between calls to the library, s", ge=0.001, le=0.25)
    log_step: Number = key(0.5, "Between logged samples, s", gt=0)
    seed: Count = key(1, "Of turbulence and noise", ge=0)
    record: list[str] = key([], "Signals, states and named values to add to the time series")
    plans: list[Annotated[Number, Field(ge=0)]] = key(
        [], "When `validate` shows each MPC's plan, s"
    )
    plan_turbine: Count = key(1, "Whose plan that is, from 1", ge=1)
    events: list[AnyEvent] = key([], "What happens during the run")

    @property
    def recovery_turbulence(self) -> float:
        return self.turbulence if self.wake_turbulence is None else self.wake_turbulence
