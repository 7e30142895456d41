"""The twin of `sizes`. The other checks see a question in which each site is held at one size."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from geoufl.inputs.points import CLOSED
from geoufl.storage.proof_file import Proof
from geoufl.verify.constraints import site_name
from geoufl.verify.question import Question


def breaches(question: Question, proof: Proof) -> Iterator[str]:
    if question.size_table is None:
        return
    if len(proof.sizes) != len(proof.open_sites):
        yield "The plan's open sites do not each have one size."
        return
    for site in np.setdiff1d(proof.open_sites, _taken(question, proof).index)[:1]:
        yield f"{site_name(question, site)} is open at a size that it may not take."


def as_planned(question: Question, proof: Proof) -> Question:
    """The open sites at their sizes."""
    if question.size_table is None:
        return question
    taken = _taken(question, proof).reindex(question.sites.index)
    held = _held(question, taken)
    columns = {"size": taken["size"].fillna("").astype(object), "size_opening_cost": taken["opening_cost"]}
    return replace(held, sites=held.sites.assign(**columns), unsized=question)


def at_each_size(question: Question) -> list[Question]:
    """Every site at its first size, then at its second, and so on. One that runs out stays at its last."""
    if question.size_table is None:
        return [question]
    by_site = question.sizes.assign(size_row=question.sizes.index).groupby("site")
    return [
        _only_with_sizes(question, by_site.head(count + 1).groupby("site").last())
        for count in range(by_site.size().max())
    ]


def at_best(question: Question) -> Question:
    """Every site with the most room and the least costs of any of its sizes, and the highest minimum load."""
    if question.size_table is None:
        return question
    best = {"capacity": "max", "opening_cost": "min", "handling_cost": "min", "min_load": "max"}
    return _only_with_sizes(question, question.sizes.groupby("site").agg(best))


def _taken(question: Question, proof: Proof) -> pd.DataFrame:
    chosen = pd.DataFrame(zip(proof.open_sites, proof.sizes, strict=False), columns=["site", "size"])
    return question.sizes.merge(chosen.astype(question.sizes.dtypes[chosen.columns])).set_index("site")


def _only_with_sizes(question: Question, sizes: pd.DataFrame) -> Question:
    held = _held(question, sizes.reindex(question.sites.index))
    status = np.where(held.sites.index.isin(sizes.index), held.sites.get("sites_status", 0.0), CLOSED)
    return replace(held, sites=held.sites.assign(sites_status=status))


def _held(question: Question, sizes: pd.DataFrame) -> Question:
    """`sizes` has a row for each site, which may be blank."""
    sites = question.sites.assign(
        capacity=sizes["capacity"].fillna(np.inf),
        opening_cost=question.opening_costs + sizes["opening_cost"].fillna(0.0),
        handling_cost=question.handling_costs + sizes["handling_cost"].fillna(0.0),
        min_load=np.fmax(question.min_load, sizes["min_load"]),
        size_row=sizes.filter(["size_row"]).sum(axis=1).astype(int),
    )
    return replace(question, sites=sites)
