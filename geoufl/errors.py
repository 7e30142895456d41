"""The errors that a caller can do something about."""


class Error(Exception):
    """The base of every error that geoufl raises on purpose."""


class InputError(Error):
    """An input or a setting cannot be used. The message names the cause and the cure."""


class InfeasibleError(Error):
    """No plan can meet the constraints."""


class UnreachableError(InfeasibleError):
    """Some demand points have no site that may serve them. Whoever knows their names words it again."""

    def __init__(self, points: list[int]) -> None:
        super().__init__(points)
        self.points = points

    def __str__(self) -> str:
        listed = ", ".join(map(str, self.points[:10])) + (", ..." if len(self.points) > 10 else "")
        return f"No site may serve the points at positions {listed}. Give each a finite cost at some site."


def began_with_ctrl_c(error: BaseException | None) -> bool:
    """Compiled code and half-finished imports turn Ctrl-C into other errors."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None
