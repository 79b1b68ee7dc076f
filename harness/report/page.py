"""Which plots report.html shows of whatever the findings hold."""

from harness.checks.verdict import Findings
from harness.report import figures, plans, turbine_loop
from harness.report.drawing import embedded


def draw(findings: Findings) -> tuple[dict[str, str], list[str]]:
    """The images by name, and the types of turbine that have some of their own."""
    run, parts, plots = findings.run, findings.parts, {}
    follows = any(check.name == "Tracking" for check in findings.checks)
    if run:
        plots["power"] = figures.farm_power(
            run, findings.yardstick, findings.reference_run, follows
        )
        plots["turbines"] = figures.turbines(run)
        if run.case.support or run.battery is not None:
            plots["grid"] = figures.grid(run)
        if parts.get("recorded"):
            plots["recorded"] = figures.recorded(run, parts["recorded"])
        if run.errors:
            plots["difference"] = figures.difference(
                run.time, run.errors, parts["equivalence"]["tolerance"]
            )
        if run.flow:
            plots["flow"] = figures.flow_field(run)
    if errors := dict(findings.differences):
        time = errors.pop("time_s")
        plots["difference"] = figures.difference(time, errors, parts["equivalence"]["tolerance"])
    types = list(dict.fromkeys(point["type"] for point in parts.get("turbine_loop", ())))
    for name in types:
        points = [point for point in parts["turbine_loop"] if point["type"] == name]
        plots[f"margins{name}"] = turbine_loop.margins(points)
        plots[f"campbell{name}"] = turbine_loop.campbell(points)
    for number, solve in enumerate(parts.get("plans", ())):
        plots[f"plan{number}"] = plans.paths(solve)
        plots[f"costs{number}"] = plans.costs_and_bounds(solve)
    if findings.step_times:
        budgets = {step: parts["timing"][step]["budget"] for step in findings.step_times}
        plots["times"] = figures.cycle_times(findings.step_times, budgets)
    return {name: embedded(figure) for name, figure in plots.items()}, types
