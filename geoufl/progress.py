"""How long work tells its caller what it is doing."""


class Progress:
    """Hears about the work and says nothing; the command line overrides both methods."""

    def status(self, text: str) -> None:
        """What is being done now. It replaces the status before it."""

    def notice(self, text: str) -> None:
        """Something that the user should still be able to read afterwards."""


SILENT = Progress()
