"""A child process that is talked to through pipes, and that may die or hang at any moment."""

import os
import signal
import subprocess
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

_LAST_LINES = 6
_WATCH_INTERVAL = 0.1  # s
QUIET_WINE = {"WINEDEBUG": "-all", "WINEDLLOVERRIDES": "winedbg.exe=d;mscoree=d;mshtml=d"}


class ChildGone(Exception):
    """Says how it ended, and what it printed last."""


class Child:
    def __init__(self, command: Sequence[str], folder: Path, log: Path, timeout: float) -> None:
        self.timeout, self._log = timeout, log
        self._waiting_since: float | None = None
        self._hung = False
        with log.open("wb") as output:
            self._process = subprocess.Popen(
                command,
                cwd=folder,
                env=os.environ | QUIET_WINE,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=output,
            )
        assert self._process.stdin and self._process.stdout
        self._requests, self._replies = self._process.stdin, self._process.stdout
        threading.Thread(target=self._watch, daemon=True).start()

    def write(self, data: bytes) -> None:
        # Its death shows in the next read.
        with suppress(OSError):
            self._requests.write(data)
            self._requests.flush()

    def read(self, size: int) -> bytes:
        self._waiting_since = time.monotonic()
        data = self._replies.read(size)
        if len(data) < size:
            raise ChildGone(self._ending())
        self._waiting_since = None
        return data

    def close(self, patience: float) -> None:
        with suppress(OSError):
            self._requests.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(patience)
        self._process.kill()
        self._process.wait()
        self._replies.close()

    def _watch(self) -> None:
        while self._process.poll() is None:
            since = self._waiting_since
            if since is not None and time.monotonic() - since > self.timeout:
                self._hung = True
                self._process.kill()
            time.sleep(_WATCH_INTERVAL)

    def _ending(self) -> str:
        status = self._process.wait()
        if self._hung:
            how = f"gave no answer in {self.timeout:g} s (see --timeout)"
        elif status < 0:
            how = f"crashed ({signal.strsignal(-status)})"
        else:
            how = f"ended its process with status {status}"
        lines = self._log.read_bytes()[-2000:].decode(errors="replace").splitlines()
        last = [line.strip() for line in lines if line.strip()][-_LAST_LINES:]
        return how + ("; it printed: " + " | ".join(last) if last else "")
