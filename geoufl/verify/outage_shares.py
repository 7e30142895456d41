"""The share of the weight that the summary says is still near a site after the worst loss of one."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from geoufl.numerics.arraytypes import Floats, Ints
from geoufl.storage.proof_file import Proof
from geoufl.verify.question import MEASURING, NO_DISTANCE, NUMBERS_IN_A_CHUNK, ROUNDING, Question
from geoufl.verify.surroundings import Surroundings

# With fewer points, measuring them all is about as quick as ruling some out.
_MANY_POINTS = 10_000


def false_outage(summary: Mapping[str, Any], question: Question, proof: Proof) -> Iterator[str]:
    """A pair that another sound formula could put on the other side of `within` may count either way."""
    within, ids = question.scenario.within, question.sites["id"].iloc[proof.open_sites].tolist()
    if within is None or not {"outage_covered_share", "outage_site"} & summary.keys():
        return
    share, site = summary.get("outage_covered_share"), summary.get("outage_site")
    least, most = _shares_left(question, proof.open_sites, within)
    if not isinstance(share, int | float) or not least.min() - ROUNDING <= share <= most.min() + ROUNDING:
        yield f"summary.json: outage_covered_share is {share!r:.80}, but should be {float(most.min())!r}."
    named = ids or [None]
    if site not in named or least[named.index(site)] > most.min() + ROUNDING:
        yield f"summary.json: outage_site is {site!r:.80}, but should be {named[most.argmin()]!r:.80}."


def false_levels(summary: Mapping[str, Any], question: Question, proof: Proof) -> Iterator[str]:
    levels, stated = question.scenario.outage_service_level or {}, summary.get("outage_service_levels")
    for place, (distance, target) in enumerate(levels.items()):
        least, most = share_range(question, proof, distance)
        own = stated[place] if isinstance(stated, list) and len(stated) == len(levels) else None
        share = own.get("share") if isinstance(own, dict) else None
        is_true = isinstance(share, int | float) and least - ROUNDING <= share <= most + ROUNDING
        true = {"distance": distance, "target": target, "share": share if is_true else most}
        if own != true:
            yield f"summary.json: outage_service_levels has {own!r:.80}, but should have {true!r}."


def share_range(question: Question, proof: Proof, within: float) -> list[float]:
    """After the worst loss: the least and the most. With no weight at all, none is too far."""
    if not question.weights.any():
        return [1.0, 1.0]
    return [float(each.min()) for each in _shares_left(question, proof.open_sites, within)]


def _shares_left(question: Question, open_sites: Ints, within: float) -> Floats:
    """For each open site, the share surely near another, and perhaps so. With none, one column of 0."""
    doubt = 0.0 if question.scenario.matrix is not None else MEASURING * within + NO_DISTANCE
    weights, radii = question.weights, np.array([within - doubt, within + doubt])
    counts, holders = np.zeros((2, len(radii), len(weights)), np.int64)
    for place, (points, distances) in enumerate(_rows(question, open_sites, radii.max())):
        is_near = distances <= radii[:, None]
        if supply := question.supply:
            is_near &= supply.is_fed[supply.of_points[points], open_sites[place]]
        counts[:, points] += is_near
        holders[:, points] += place * is_near
    left = [
        weights[count > 0].sum()
        - np.bincount(holder[count == 1], weights[count == 1], max(len(open_sites), 1))
        for count, holder in zip(counts, holders, strict=True)
    ]
    return np.array(left) / (weights.sum() or 1)


def _rows(question: Question, sites: Ints, reach: float) -> Iterator[tuple[Ints | slice, Floats]]:
    """For each site, the points that may be in reach and their distances."""
    if question.globe is not None and len(question.weights) >= _MANY_POINTS:
        yield from map(Surroundings(question.globe, np.full(len(question.weights), reach)).of, sites)
        return
    step = max(NUMBERS_IN_A_CHUNK // question.numbers_for_a_site, 1)
    for first in range(0, len(sites), step):
        yield from ((slice(None), row) for row in question.measure(sites[first : first + step]))
