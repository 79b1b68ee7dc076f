"""Whether a run gave its frequency response, and kept its battery in range."""

import numpy as np

from harness.checks.metrics import settled
from harness.checks.verdict import Findings
from harness.loop.closed_loop import Run
from harness.yardstick import Yardstick
from harness.yardstick.response import LEEWAY

LEAST_DELIVERED = 1 - LEEWAY
_CLEAR = 0.05  # of the farm's power; one run cannot tell a smaller response from the wind's doing
_CHARGE_SLACK = 0.005


def judge_response(findings: Findings, run: Run, stick: Yardstick) -> None:
    name = "Frequency response"
    if stick.response is None:
        return
    base = np.minimum(stick.target - stick.response, stick.allowed / (1 - stick.doubt))
    clear = settled(run) & (np.abs(stick.response) > (_CLEAR + stick.doubt) * base)
    if clear.sum() < 3:
        findings.skip(name, "after settling, the frequency asks for too little; `qualify` tests it")
        return
    asked, given = stick.response[clear], (run.power - base)[clear]
    share = float(given @ asked / (asked @ asked))
    findings.parts["frequency_response"] = {"delivered": share, "most_asked": np.abs(asked).max()}
    detail = f"{share:.0%} is delivered of a response of up to {np.abs(asked).max() / 1e6:.3g} MW"
    findings.check(name, share >= LEAST_DELIVERED, f"{detail}; at least {LEAST_DELIVERED:.0%}")


def judge_battery(findings: Findings, run: Run) -> None:
    if not (battery := run.case.spec.battery):
        return
    if run.battery is None:
        findings.skip("Battery", "the library does not command it")
        return
    low, high = float(run.battery[:, 1].min()), float(run.battery[:, 1].max())
    findings.parts["battery"] = {"least_charge": low, "most_charge": high}
    within = (
        battery.min_charge - _CHARGE_SLACK <= low and high <= battery.max_charge + _CHARGE_SLACK
    )
    allowed = f"{battery.min_charge:.0%} to {battery.max_charge:.0%} is allowed"
    findings.check("Battery", within, f"its charge runs from {low:.1%} to {high:.1%}; {allowed}")
