"""The command line: arguments in, tables and progress out. Every way to end becomes an exit status here."""

import io
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Sequence
from typing import Any

from geoufl.errors import InfeasibleError, InputError, began_with_ctrl_c

_FAULT = 1
_BAD_INPUT = 2
_INFEASIBLE = 3
_INTERRUPTED = 130  # What shells report for Ctrl-C.
# Long enough to be out of the callback that swallowed a Ctrl-C.
_SECONDS_TO_REPEAT = 0.01


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # An old console cannot show every letter.
    sys.unraisablehook = _repeat_lost_ctrl_c
    try:
        sys.exit(run(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)


def run(arguments: Sequence[str]) -> int:
    """Carry out one command line and give its exit status."""
    # Loaded here, where an early Ctrl-C is already caught.
    from geoufl.cli import commands, terminal

    shown: set[str] = set()

    def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in shown:  # Each run of a sweep may give the same.
            shown.add(str(message))
            terminal.warn([str(message)])

    try:
        with warnings.catch_warnings():
            warnings.showwarning = show_warning  # A library's warning may quote the user's text.
            status = commands.app(list(arguments) or ["--help"], prog_name="geoufl", standalone_mode=False)
    except Exception as error:
        status, message = _explain(error)
        if status != _INTERRUPTED:
            terminal.tell(f"Error: {message}")
    if status == _INTERRUPTED:
        terminal.tell("Interrupted.")
    return status or 0


def _explain(error: Any) -> tuple[int, str]:
    if began_with_ctrl_c(error):
        return _INTERRUPTED, ""
    if isinstance(error, InputError):
        return _BAD_INPUT, str(error)
    if isinstance(error, InfeasibleError):
        return _INFEASIBLE, str(error)
    if hasattr(error, "format_message"):  # The class of a usage error depends on Typer's version.
        command = getattr(getattr(error, "ctx", None), "command_path", "geoufl")
        return _BAD_INPUT, f"{error.format_message()}\nSee {command} --help."
    if isinstance(error, MemoryError):
        return _FAULT, "Out of memory. Use fewer candidate sites or a smaller --nearest."
    if isinstance(error, OSError):
        return _FAULT, str(error)
    details = "".join(traceback.format_exception(error)).rstrip()
    return _FAULT, f"This is a fault in geoufl. Please report it with these lines.\n{details}"


def _repeat_lost_ctrl_c(lost: "sys.UnraisableHookArgs") -> None:
    """The compiler calls back into Python where no exception can get out, so Ctrl-C is sent again."""
    if isinstance(lost.exc_value, KeyboardInterrupt):
        threading.Timer(_SECONDS_TO_REPEAT, signal.raise_signal, [signal.SIGINT]).start()
    else:
        sys.__unraisablehook__(lost)
