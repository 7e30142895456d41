"""A sweep's plans as the columns that the page's scripts draw."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geoufl.cartography.colours import PALETTE, colours_in_turn
from geoufl.cartography.frame import Frame, frame_around, mercator
from geoufl.maps.page_columns import coordinates, open_site_columns
from geoufl.maps.supply_data import supply_data
from geoufl.maps.sweep.sweep_dots import Dots, dots_for
from geoufl.maps.sweep.sweep_runs import SITE_IDENTITY, Gathered

# Shown when no run has a plan.
_WORLD = Frame(-170, -55, 180, 72)
# Enough of a run's links to tell where the world can be cut without crossing them.
_SAMPLED_LINKS = 5000


class SweepDrawing(NamedTuple):
    frame: Frame
    sites: pd.DataFrame
    """Every site that some run opens, the most often chosen first: SITE_IDENTITY and `times`."""
    dots: list[Dots]

    @property
    def has_outlines(self) -> bool:
        return any("outlines" in dots.columns for dots in self.dots)


def lay_out_sweep(gathered: Gathered) -> SweepDrawing:
    if not gathered.demands:
        return SweepDrawing(_WORLD, pd.DataFrame(columns=[*SITE_IDENTITY, "times"]), [])
    opened = pd.concat([run.sites for run in gathered.runs.values()])
    sites = opened.groupby(SITE_IDENTITY).agg(times=("open", "size"), weight=("weight_served", "sum"))
    sites = sites.sort_values(["times", "weight"], ascending=False).reset_index()
    starts, ends = [], []
    for demand in gathered.demands:
        for run in demand.runs.values():
            served = np.flatnonzero(run.first_sites >= 0)
            sample = served[:: len(served) // _SAMPLED_LINKS + 1]
            starts.append(run.sites["lon"].to_numpy()[run.first_sites[sample]])
            ends.append(demand.locations[sample, 0])
    locations = [sites[["lon", "lat"]].to_numpy(), *(demand.locations for demand in gathered.demands)]
    for run in gathered.runs.values():
        if run.feeding and (suppliers := run.feeding.locations) is not None:
            locations.append(suppliers)
            starts.append(suppliers[run.feeding.flows["supplier"], 0])
            ends.append(run.sites["lon"].to_numpy()[run.feeding.flows["site"]])
    frame = frame_around(np.vstack(locations), np.concatenate(starts), np.concatenate(ends))
    return SweepDrawing(frame, sites, [dots_for(demand, frame) for demand in gathered.demands])


def scene_data(gathered: Gathered, drawing: SweepDrawing) -> dict[str, Any]:
    """The sites and the dots once, and by its row, what each run makes of them."""
    sites, runs = drawing.sites, gathered.runs
    placed = drawing.frame.place(sites[["lon", "lat"]].to_numpy(dtype=float))
    known = pd.MultiIndex.from_frame(sites[SITE_IDENTITY])
    chosen = {
        row: known.get_indexer(pd.MultiIndex.from_frame(run.sites[SITE_IDENTITY]))
        for row, run in runs.items()
    }
    colours = dict(
        zip(runs, colours_in_turn([mercator(placed[each]) for each in chosen.values()]), strict=True)
    )
    return {
        "palette": PALETTE,
        "sites": {
            "id": sites["site_id"].tolist(),
            "label": sites["label"].tolist(),
            "times": sites["times"].tolist(),
            **coordinates(placed),
        },
        "demands": [dots.columns for dots in drawing.dots],
        "scenes": {
            row: {
                "demand": demand,
                "open": chosen[row].tolist(),
                "colours": colours[row].tolist(),
                "sites": open_site_columns(runs[row].sites, gathered.summaries[row] or {}),
                "supply": supply_data(runs[row].feeding, drawing.frame),
                **links,
            }
            for demand, dots in enumerate(drawing.dots)
            for row, links in dots.links.items()
        },
    }
