"""Each case's result is stored as it ends, so that a campaign or a search resumes."""

import json
import os
from collections.abc import Callable, Sequence
from pathlib import Path

from wakegen.campaigns.planning import FORMAT, Planned
from wakegen.campaigns.running import Outcome, Runner


class Store:
    def __init__(self, folder: Path, runner: Runner) -> None:
        self._folder, self._runner = folder / "cases", runner
        self._known: dict[str, Outcome] = {}
        self.resumed = 0

    def outcomes(self, cases: Sequence[Planned], tell: Callable[[float], None]) -> list[Outcome]:
        """Runs those that it does not have. `tell` gets the share that is done."""
        distinct, known = {case.identity: case for case in cases}, self._known
        for identity in distinct.keys() - known.keys():
            if found := self._recall(identity):
                known[identity], self.resumed = found, self.resumed + 1
        waiting = [case for identity, case in distinct.items() if identity not in known]
        for done, (case, outcome) in enumerate(self._runner(waiting), start=1):
            known[case.identity] = outcome
            if "report" in outcome:
                self._keep(case, outcome)
            tell(1 - (len(waiting) - done) / len(distinct))
        return [known[case.identity] for case in cases]

    def _recall(self, identity: str) -> Outcome | None:
        try:
            stored = json.loads((self._folder / f"{identity}.json").read_text(encoding="utf-8"))
            return stored if stored["format"] == FORMAT and stored["report"]["checks"] else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def _keep(self, case: Planned, outcome: Outcome) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        unfinished = self._folder / f".{case.identity}.{os.getpid()}"
        content = {"format": FORMAT, "repeat": case.command} | outcome
        unfinished.write_text(json.dumps(content), encoding="utf-8")
        unfinished.replace(self._folder / f"{case.identity}.json")
