"""How long work tells its caller what it is doing."""

import sys

from geoufl.steering import spelled_out


class Progress:
    """Hears about the work and says nothing; the command line overrides both methods."""

    def status(self, text: str) -> None:
        """What is being done now. It replaces the status before it."""

    def notice(self, text: str) -> None:
        """Something that the user should still be able to read afterwards."""


SILENT = Progress()


class _PlainLines(Progress):
    """Prints each message to standard error on a line of its own, which suits notebooks and logs."""

    def __init__(self) -> None:
        self._last_status = ""

    def status(self, text: str) -> None:
        if text != self._last_status:
            self._last_status = text
            self.notice(text)

    def notice(self, text: str) -> None:
        print(spelled_out(text), file=sys.stderr, flush=True)


def listener(progress: bool | Progress) -> Progress:
    """What a caller's `progress` argument stands for."""
    if isinstance(progress, Progress):
        return progress
    return _PlainLines() if progress else SILENT
