"""The page's one chart."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

_OURS, _THEIRS, _FAINT = "#0b62a4", "#b45309", "#d4d4d4"


class Race(NamedTuple):
    name: str
    seconds: float
    peer: str
    peer_seconds: float


def draw_races(races: Sequence[Race], path: Path) -> None:
    """Dots, not bars: on a logarithmic axis a bar's length means nothing."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 1.3 + 0.38 * len(races)), layout="constrained")
    axes, places = figure.subplots(), range(len(races))
    names, ours, peers, theirs = zip(*races, strict=True)
    axes.hlines(places, ours, theirs, color=_FAINT, linewidth=2, zorder=1)
    axes.scatter(ours, places, color=_OURS, label="geoufl: a plan and its proof")
    axes.scatter(theirs, places, color=_THEIRS, marker="s", label="Peer (matrix: the distances alone)")
    for place, (own, peer, other) in enumerate(zip(ours, peers, theirs, strict=True)):
        outwards = 1 if own <= other else -1
        for seconds, text, colour, side in (
            (own, "", _OURS, -outwards),
            (other, f"{peer} ", _THEIRS, outwards),
        ):
            axes.annotate(
                f"{text}{seconds:.2g} s" if seconds < 10 else f"{text}{seconds:.0f} s",
                (seconds, place),
                xytext=(8 * side, 0),
                textcoords="offset points",
                ha="left" if side > 0 else "right",
                va="center",
                color=colour,
            )
    axes.set(
        xscale="log", xlim=(min(ours + theirs) / 6, max(ours + theirs) * 12), ylim=(len(races) - 0.5, -0.5)
    )
    axes.set_xlabel("Seconds, on a logarithmic scale")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_yticks(places, names)
    axes.tick_params(axis="y", length=0)
    axes.spines[["top", "right", "left"]].set_visible(False)
    figure.legend(loc="outside upper right", ncols=2, frameon=False)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "geoufl"}):  # Small, and the same each time.
        figure.savefig(path, metadata={"Date": None, "Creator": None})
