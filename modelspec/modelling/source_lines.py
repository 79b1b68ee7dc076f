"""Where in a user's file something was written, for a complaint that comes later."""

import inspect

USER_MODULE = "wakegen_controller"


def user_line() -> str:
    """The start of a message: the file and line that are running. Empty for a built-in block."""
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__") != USER_MODULE:
        frame = frame.f_back
    return f"{frame.f_code.co_filename}, line {frame.f_lineno}: " if frame else ""
