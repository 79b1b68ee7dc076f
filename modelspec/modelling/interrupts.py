"""CasADi takes a Ctrl-C for itself: IPOPT reports it as a failed solve, and the run goes on."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from types import FrameType
from typing import Any


@contextmanager
def interruptible() -> Iterator[Callable[[], None]]:
    """What a handler of SIGINT or SIGTERM raises inside is raised again at the end.

    Calling what it yields raises it sooner.
    """
    raised: list[BaseException] = []

    def remember(handler: Callable[..., Any], number: int, frame: FrameType | None) -> None:
        try:
            handler(number, frame)
        except BaseException as error:
            raised.append(error)
            raise

    def check() -> None:
        if raised:
            raise raised[0] from None

    is_main = threading.current_thread() is threading.main_thread()
    every = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    handlers = {number: each for number, each in every.items() if is_main and callable(each)}
    for number, handler in handlers.items():
        signal.signal(number, partial(remember, handler))
    try:
        yield check
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        check()
