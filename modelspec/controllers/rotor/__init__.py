"""The controller of a turbine with a rotor, in the order in which its blocks run."""

from modelspec.controllers.rotor import dampers, estimator, pitch, supervisor, torque
from modelspec.controllers.rotor.design import declare_parameters
from modelspec.controllers.rotor.law import Law
from modelspec.modelling.controller import Controller


def build(controller: Controller) -> None:
    declare_parameters(controller.wiring, controller.case)
    for name, write in (
        ("filters", estimator.filters),
        ("estimator", estimator.wind_estimator),
        ("turbine_supervisor", supervisor.supervise),
        ("mode_dampers", dampers.damp),
        ("torque_loop", torque.torque_loop),
        ("pitch_loop", pitch.pitch_loop),
        ("individual_pitch", dampers.individual_pitch),
    ):
        write(Law.of(controller.turbine_block(name), controller.case))
