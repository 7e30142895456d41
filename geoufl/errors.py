"""The errors that a caller can do something about."""

from collections.abc import Callable, Sequence


class Error(Exception):
    """The base of every error that geoufl raises on purpose."""


class InputError(Error):
    """An input or a setting cannot be used. The message names the cause and the cure."""


class InfeasibleError(Error):
    """No plan can meet the constraints, or none was found. The message says which, and names a cure."""

    _is_proven = False
    """Whether it is certain that no plan exists."""


class UnservableError(InfeasibleError):
    """Its wording has `{points}`, `{sites}` and `{unit}`, for whoever knows their names to fill in."""

    # Enough to find the place on a map, in a message that stays a few lines long.
    NAMED = 10
    _is_proven = True

    def __init__(
        self, wording: str, points: Sequence[int], sites: Sequence[int] = (), notes: Sequence[str] = ()
    ) -> None:
        """`notes` say something of each of the first points."""
        super().__init__(wording, points, sites, notes)
        self.wording, self.points, self.sites, self.notes = wording, points, sites, notes

    def __str__(self) -> str:
        return self.worded("position {}".format, "position {}".format, None)

    def worded(
        self, point_name: Callable[[int], str], site_name: Callable[[int], str], unit: str | None
    ) -> str:
        unit = f" {unit}" if unit else ""
        points = [point_name(point) for point in self.points[: self.NAMED]]
        for place, note in enumerate(self.notes):
            points[place] += " " + note.format(unit=unit)
        sites = [site_name(site) for site in self.sites[: self.NAMED]]
        return self.wording.format(
            points=_listed("point", points, len(self.points)),
            sites=_listed("site", sites, len(self.sites)),
            unit=unit,
        )


class UnreachableError(InfeasibleError):
    """Some demand points have no site that may serve them. Whoever knows their names words it again."""

    _is_proven = True

    def __init__(self, points: list[int]) -> None:
        super().__init__(points)
        self.points = points

    def __str__(self) -> str:
        listed = ", ".join(map(str, self.points[:10])) + (", ..." if len(self.points) > 10 else "")
        return (
            f"No plan exists: no site may serve the points at positions {listed}. Give each a finite cost at "
            "some site, or give an unserved_cost to leave them out."
        )


def _listed(thing: str, names: list[str], count: int) -> str:
    more = f" and {count - len(names):,} more" if count > len(names) else ""
    return f"{count:,} {thing}{'' if count == 1 else 's'} [{', '.join(names)}{more}]"


def began_with_ctrl_c(error: BaseException | None) -> bool:
    """Compiled code and half-finished imports turn Ctrl-C into other errors."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None
