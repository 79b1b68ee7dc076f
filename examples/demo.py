"""`make demo`: proves boersma6 through acados and with the native solver, side by side."""

import sys
from concurrent.futures import ProcessPoolExecutor

import wakegen

DURATION = 300  # s, of the example's 900


def prove(solver: str) -> bool:
    keys = {"scenario.duration": DURATION}
    try:
        result = wakegen.validate(
            "boersma6", f"out/boersma6-{solver}", solver=solver, overrides=keys
        )
    except wakegen.ToolError as error:
        print(f"{solver}: {'error' if solver == 'native' else 'skipped'}: {error}", flush=True)
        return solver != "native"
    lines = [
        f"  {'pass' if check['passed'] else 'FAIL'}  {check['name']:<18} {check['detail']}\n"
        for check in result.report["checks"]
    ]
    verdict = "PASSED" if result.passed else "FAILED"
    print("".join(lines) + f"{solver}: {verdict}. Report: {result.folder}/report.html", flush=True)
    return result.passed


if __name__ == "__main__":
    print(f"wakegen validate boersma6 --set scenario.duration={DURATION}", flush=True)
    with ProcessPoolExecutor(2) as pool:
        sys.exit(not all(list(pool.map(prove, ("acados", "native")))))
