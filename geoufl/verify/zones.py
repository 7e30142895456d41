"""What zones.csv should say of the plan."""

import pandas as pd

from geoufl.storage.proof_file import Proof
from geoufl.verify.question import Question


def zone_table(question: Question, proof: Proof) -> pd.DataFrame:
    scenario, demand, of_sites = question.scenario, question.demand, question.sites["zones"]
    names = [
        *question.zone_names,
        *sorted({*demand["zones"], *of_sites} - {*question.zone_names}, key=_blank_last),
    ]
    levels = scenario.service_level or scenario.outage_service_level or ()
    within = max(levels, default=None) if scenario.within is None else scenario.within
    links = pd.DataFrame(
        {
            "zone": demand["zones"].to_numpy()[proof.link_points],
            "weight": proof.link_weights,
            "distance": proof.link_distances,
            "travel": proof.link_weights * proof.link_distances,
            "covered": proof.link_weights * (proof.link_distances <= (within or 0)),
        }
    )[proof.link_ranks == 1].groupby("zone")
    sums = links.sum().reindex(names, fill_value=0.0)
    weights = demand.groupby("zones")["weight"].sum().reindex(names, fill_value=0.0)
    zones = {
        "weight": weights,
        "open_sites": of_sites.iloc[proof.open_sites].value_counts().reindex(names, fill_value=0),
        "mean_distance": sums["travel"] / sums["weight"],
        "worst_distance": links["distance"].max().reindex(names),
        "covered_share": float("nan") if within is None else sums["covered"] / weights,
        "served_share": sums["weight"] / weights,
        "demand_points": demand["zones"].value_counts().reindex(names, fill_value=0),
    }
    return pd.DataFrame(zones, index=pd.Index(names, name="zone")).reset_index()


def _blank_last(name: str) -> tuple[bool, str]:
    return not name, name
