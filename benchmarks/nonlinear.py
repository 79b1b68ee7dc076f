"""The example `nonlinear_mpc`, native beside acados, with IPOPT's demands as the truth."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from measurement import best_of, measure
from ours import Generated
from problems import GRIDS, Recording, closed_loop, controller_for

from harness.checks.verdict import seconds
from harness.reference.farm import FarmLaws

_KIND, _SOLVES = "nonlinear_mpc", 40
_PATIENCE = 20.0  # s of search for acados's settings


def record(count: int) -> Recording:
    controller = controller_for(_KIND, count)
    inputs, samples = closed_loop(controller, _SOLVES)
    farm, names = FarmLaws(controller), controller.wiring.samples
    setpoints = {name: np.zeros(count) for name in controller.wiring.setpoints}
    demands = []
    for step, time in enumerate(inputs[:, 0]):
        decided = farm(time, dict(zip(names, samples[step].T, strict=True)), setpoints, step)
        assert decided.setpoints, f"IPOPT failed at {time} s"
        demands.append(decided.setpoints["power_demand"])
    solves = np.arange(len(inputs))
    return Recording(_KIND, controller, inputs, samples, solves, [], np.zeros(0), np.array(demands))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turbines", type=int, choices=GRIDS, default=80)
    with tempfile.TemporaryDirectory() as scratch:
        generated = Generated(record(parser.parse_args().turbines), Path(scratch))
        solvers = {"native, one QP": generated.native(solver_linearisations=1)}
        solvers["native, as shipped"] = generated.native()
        solvers["acados SQP, as shipped"] = generated.acados_as_shipped()
        if real_time := best_of(generated.acados(), _PATIENCE):
            solvers["acados SQP-RTI"] = real_time
        figures = measure(solvers)
    print("| Solver | Mean | Worst | Largest gap to IPOPT, of rated power |\n|---|--:|--:|--:|")
    for name, each in figures.items():
        print(f"| {name} | {seconds(each.mean)} | {seconds(each.worst)} | {each.error:.1e} |")


if __name__ == "__main__":
    main()
