"""What became of the inputs' rows, from the summary's `reading`."""

from collections.abc import Mapping
from typing import Any

from geoufl.messages.wording import counted, readable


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
            rows, weight = counted(tally["filtered_rows"], "row"), readable(tally["filtered_weight"])
            sentences.append(f"The filter leaves out {rows}, with a weight of {weight}.")
        if "grown_rows" in tally:
            grown, rows = tally["grown_weight"], counted(tally["grown_rows"], "row")
            verb = "adds" if grown >= 0 else "takes off"
            sentences.append(f"Growth {verb} a weight of {readable(abs(grown))}, in {rows}.")
        for key, words in (
            ("netted_weight", "Returns net off a weight of {}."),
            ("unnetted_weight", "Returns of {} are not netted off."),
            ("left_out_weight", "A weight of {} is left out, as the warnings say."),
        ):
            sentences += [words.format(readable(tally[key]))] if tally.get(key) else []
    return sentences
