"""Frequency droop: the farm gives more power when the grid slows, and less when it speeds up."""

import casadi as ca

import wakegen


def build(controller: wakegen.Controller, case: wakegen.Case) -> None:
    # Before "requests", so that the operator's limits apply to the sum.
    block = controller.farm_block("frequency_droop", before="requests")
    nominal = block.parameter("nominal_frequency", 50.0, "Hz", "Of the grid", low=10, high=400)
    droop = block.parameter("droop", 0.04, "-", "Frequency error for rated power", low=0.01)
    band = block.parameter("frequency_dead_band", 0.02, "Hz", "No response within it")

    error = nominal - block.low_pass("frequency", block.input("grid_frequency"), 2.0)
    beyond = error - ca.fmin(ca.fmax(error, -band), band)
    extra = case.rated_power * beyond / (droop * nominal)
    block.output("reference", block.input("reference") + extra, "W")
