"""The twin of `min_load`."""

from collections.abc import Iterator

import numpy as np

from geoufl.numerics.arraytypes import Floats
from geoufl.storage.proof_file import Proof
from geoufl.verify.constraints import LEEWAY, OF_A_PART, finest, site_name
from geoufl.verify.question import Question
from geoufl.verify.rules.capacity import site_loads


def breaches(question: Question, proof: Proof) -> Iterator[str]:
    loads, least = site_loads(question, proof, proof.link_weights), question.min_load
    is_short = least - loads > np.clip(finest(question), OF_A_PART * least, LEEWAY * least)
    for site in proof.open_sites[is_short[proof.open_sites]][:1]:
        yield (
            f"{site_name(question, site)} serves a weight of {loads[site]:.16g}, "
            f"but its min_load is {least[site]:.16g}."
        )


def discounts(question: Question, proof: Proof, most_copies: Floats) -> Floats:
    """For the bound: what each site takes off a unit of weight, and pays on its minimum if it opens.

    Any of 0 or more give a bound, where a site opens once.
    """
    saved = proof.rule_prices.get("min_load", [])
    count = len(question.sizes if question.size_table else question.sites)
    if len(saved) != count:
        return np.zeros(len(question.sites))
    if question.size_table:  # Each size of each site has its own.
        saved = np.take(saved, question.sites["size_row"]).tolist()
    return np.maximum(saved, 0.0) * (most_copies <= 1)
