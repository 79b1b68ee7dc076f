"""Where in a user's file something was written, for a complaint that comes later."""

import inspect
from pathlib import Path

USER_MODULE = "wakegen_controller"


def user_line() -> str:
    """The start of a message: the file and line that are running. Empty for a built-in block."""
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__") != USER_MODULE:
        frame = frame.f_back
    return f"{frame.f_code.co_filename}, line {frame.f_lineno}: " if frame else ""


def author_line() -> str:
    """For a comment in the C, so with no folder of this machine: who called the modelling calls."""
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith(__package__):
        frame = frame.f_back
    assert frame
    module = frame.f_globals.get("__name__", "")
    folders = module.split(".")[:-1] if module.startswith("modelspec.") else []
    return f"{'/'.join([*folders, Path(frame.f_code.co_filename).name])}, line {frame.f_lineno}"
