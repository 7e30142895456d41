"""What became of the inputs' rows, from the summary's `reading`."""

from collections.abc import Mapping
from typing import Any

from geoufl.messages.units import some_weight, weight
from geoufl.messages.wording import counted


def reading_sentences(summary: Mapping[str, Any]) -> list[str]:
    sentences = []
    for role, tally in summary.get("reading", {}).items():
        if role != "demand":
            filtered, rows = tally["filtered_rows"], counted(tally["rows"], "row")
            sentences.append(f"The filter on the {role} leaves out {filtered:,} of {rows}.")
            continue
        sentences.append(
            f"{counted(tally['rows'], 'row')} of demand became {counted(tally['points'], 'point')}."
        )
        if "filtered_rows" in tally:
            rows, amount = (
                counted(tally["filtered_rows"], "row"),
                some_weight(summary, tally["filtered_weight"]),
            )
            sentences.append(f"The filter leaves out {rows}, with {amount}.")
        if "grown_rows" in tally:
            grown, rows = tally["grown_weight"], counted(tally["grown_rows"], "row")
            verb = "adds" if grown >= 0 else "takes off"
            sentences.append(f"Growth {verb} {some_weight(summary, abs(grown))}, in {rows}.")
        if netted := tally.get("netted_weight"):
            sentences.append(f"Returns of {weight(summary, netted)} are taken off the orders.")
        if unnetted := tally.get("unnetted_weight"):
            cause = (
                "they have no orders to be taken off"
                if "netted_weight" in tally
                else "the rows are not summed"
            )
            returns = "Other returns" if netted else "Returns"
            sentences.append(f"{returns} of {weight(summary, unnetted)} are left out, because {cause}.")
        if left_out := tally.get("left_out_weight"):
            sentences.append(f"The plan leaves out {some_weight(summary, left_out)}: the warnings say why.")
    return sentences
