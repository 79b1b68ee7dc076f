"""Whether a run did its job. It needs only the plant's signals, so any library is judged alike."""

from dataclasses import replace

import numpy as np

from harness.checks import metrics
from harness.checks.causes import cause_of
from harness.checks.stability import judge_ratings, judge_stability
from harness.checks.support import judge_battery, judge_response
from harness.checks.verdict import Findings
from harness.checks.wear import judge_wear, judge_yaw
from harness.loop.closed_loop import Run
from harness.yardstick import Wind, Yardstick, measure
from harness.yardstick.faults import explains_stop
from modelspec.modelling.controller import Controller
from modelspec.modelling.recording import recorded

MOST_EXCESS = 0.05  # over the operator's limits, for ten seconds
_ENERGY_TIME = 60.0  # s; in less, the rotors' stored energy would decide
_NO_WIND = "the ambient wind is not known"
_REQUESTS = {"power_limit": "limit", "delta": "delta", "ramp_rate": "ramp_rate"}


def judge_run(
    findings: Findings,
    run: Run,
    controller: Controller | None,
    wind: Wind | None,
    is_told: bool = True,
) -> None:
    """`controller` is the spec's, where that is what ran. `is_told`: it is given the reference."""
    stick = findings.yardstick = measure(run, controller, wind)
    run = findings.run = replace(run, reference=stick.target)
    findings.check("Run", not run.failure, run.failure or f"completed {run.time[-1]:g} s")
    _judge_tracking(findings, run, stick, is_told)
    _judge_energy(findings, run, stick)
    _judge_requests(findings, run, stick)
    judge_response(findings, run, stick)
    judge_battery(findings, run)
    judge_stability(findings, run)
    judge_ratings(findings, run)
    _judge_stops(findings, run)
    judge_wear(findings, run)
    judge_yaw(findings, run)
    _list_unmet_events(findings, run)
    if inner := [x for x in (recorded(controller) if controller else ()) if x.key in run.turbines]:
        findings.parts["recorded"] = [
            {"name": x.name, "unit": x.signal.unit, "per_turbine": x.signal.per_turbine}
            for x in inner
        ]
    if "thrust" in run.turbines:
        findings.parts["loads"] = metrics.loads(run)


def _judge_tracking(findings: Findings, run: Run, stick: Yardstick, is_told: bool) -> None:
    case, figures = run.case, metrics.tracking(run, stick)
    unjudged = ""
    if not case.has_reference:
        unjudged = "the farm has no reference to follow"
    elif not is_told:
        unjudged = "the library is not given the reference"
    elif not stick.is_known:
        unjudged = "reference.delta needs the turbines' true winds, which are not known"
    if unjudged:
        findings.parts["tracking"] = dict.fromkeys(figures) | {"mean_power": figures["mean_power"]}
        findings.skip("Tracking", unjudged)
        return
    findings.parts["tracking"] = figures | {"against": stick.shaped or "the spec's reference"}
    most, error = case.spec.checks.nrmse, figures["control_nrmse"]
    detail = f"RMS control error {error:.3%} of {metrics.base_of(run)[1]}; at most {most:.3%}"
    if stick.shaped:
        away = metrics.tracking(replace(run, reference=stick.spec_reference))["nrmse"]
        findings.parts["tracking"]["spec_nrmse"] = away
        detail += f"; judged against {stick.shaped}, and {away:.1%} from the spec's own"
    if error > most:
        detail += _explained(run, stick)
    elif stick.each is not None:
        detail += f"; the wind fell short by {figures['wind_shortfall']:.3%}"
    findings.check("Tracking", error <= most, detail)


def _judge_energy(findings: Findings, run: Run, stick: Yardstick) -> None:
    case, kept = run.case, metrics.settled(run)
    if stick.each is None:
        findings.skip("Energy", _NO_WIND)
        return
    whole = metrics.energy_loss(run, case.at_coupling_point(stick.each), np.inf)
    loss, allowed = metrics.energy_loss(run, stick.allowed, stick.target), stick.allowed
    if stick.cap.at_farm and "power_demand" in run.turbines:
        capped = case.at_coupling_point(np.minimum(stick.each, run.turbines["power_demand"]))
        allowed = np.minimum(allowed, capped)
        loss = metrics.energy_loss(run, allowed, stick.target)
    findings.parts["energy"] = {"loss": loss, "loss_to_well_run": whole, "doubt": stick.doubt}
    beside = f"the farm gives {1 - whole:.1%} of a well-run farm's energy"
    if np.ptp(run.time[kept]) < _ENERGY_TIME:
        findings.skip("Energy", metrics.too_short(_ENERGY_TIME))
    elif stick.cap.at_turbine:
        findings.skip("Energy", f"{stick.cap.at_turbine} caps the turbines on purpose; {beside}")
    else:
        most = case.spec.checks.energy_loss
        detail = f"{max(loss, 0):.1%} lost of what was asked for and the wind allowed"
        detail += f"; at most {most:.1%}"
        if stick.doubt:
            detail += f", beyond a doubt of {stick.doubt:.0%} in this host's yardstick"
        if stick.cap.at_farm:
            detail += f"; {stick.cap.at_farm} caps it on purpose"
        if not case.has_reference:
            detail += f"; {beside}"
        findings.check("Energy", loss <= most, detail + _explained(run, stick) * (loss > most))


def _explained(run: Run, stick: Yardstick) -> str:
    spec = run.case.spec
    hints = [
        f"parameters.{name} is no request of the operator's, which would be reference.{key}"
        for name, key in _REQUESTS.items()
        if spec.parameters.get(name) not in (None, getattr(spec.reference, key))
    ]
    return "".join(f"; {each}" for each in (cause_of(run, stick), stick.ignored, *hints) if each)


def _judge_requests(findings: Findings, run: Run, stick: Yardstick) -> None:
    name, case, kept = "Operator's limits", run.case, metrics.settled(run)
    if stick.ceiling is None:
        findings.skip(name, "the spec has no reference.limit, delta or ramp_rate")
        return
    if not np.isfinite(stick.ceiling).any():
        findings.skip(name, _NO_WIND)
        return
    over = (run.power - stick.ceiling - stick.slack)[kept]
    scale = np.maximum(stick.ceiling[kept], metrics.LEAST_BASE * case.rated_power)
    lasting = metrics.lasting_excess(run.time[kept], over / scale)
    mean = float(over.clip(min=0).mean() / scale.mean())
    findings.parts["operator"] = {"lasting_excess": lasting, "mean_excess": mean}
    most, worst = case.spec.checks.nrmse, int(over.argmax())
    passed = lasting <= MOST_EXCESS and mean <= most
    detail = (
        f"power exceeds them by {mean:.2%} in the mean and {lasting:.1%} for 10 s; "
        f"at most {most:.2%} and {MOST_EXCESS:.0%}"
    )
    if not passed:
        given, allowed = run.power[kept][worst] / 1e6, stick.ceiling[kept][worst] / 1e6
        when = run.time[kept][worst]
        detail += f"; at {when:g} s the farm gives {given:.3g} MW where {allowed:.3g} MW is allowed"
    findings.check(name, passed, detail)


def _judge_stops(findings: Findings, run: Run) -> None:
    if run.stops is None:
        findings.skip("Safety stops", "the library does not tell of them")
        return
    causes = "for overspeed or for want of a sound speed"
    told = [
        f"turbine {turbine + 1} makes a safety stop at {time:g} s" for time, turbine in run.stops
    ]
    needless = [
        text
        for text, (time, turbine) in zip(told, run.stops, strict=True)
        if not explains_stop(run.case, turbine, time)
    ]
    findings.parts["safety_stops"] = {"count": len(told), "without_cause": len(needless)}
    detail = f"{len(told)}, each after an injected fault" if told else "none"
    if needless:
        detail = f"{len(needless)} with no injected fault; first, {needless[0]}, {causes}"
    elif told:
        findings.notes.append(f"{told[0]}, {causes}")
    findings.check("Safety stops", not needless, detail)


def _list_unmet_events(findings: Findings, run: Run) -> None:
    for number, event in enumerate(run.case.spec.scenario.events, start=1):
        if event.start >= run.time[-1]:
            reason = f"its {event.kind} starts at {event.start:g} s, and the run has ended by then"
            findings.skip(f"Event {number}", reason)
