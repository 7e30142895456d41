"""The way through a plan's folder: first whether anything has changed, then whether the plan is true."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from geoufl.errors import InputError
from geoufl.export.frame_inputs import DEMAND_FILE, SITES_FILE, SUPPLY_FILE
from geoufl.export.saved_plan import needed_file, read_plan
from geoufl.format_versions import SUMMARY_VERSION, NewerFormatError, refuse_newer
from geoufl.messages.plan_figures import money_terms
from geoufl.messages.progress import SILENT, Progress
from geoufl.messages.units import labels_of
from geoufl.roads.network import RULES_EDITION, Network
from geoufl.settings.scenario import Scenario
from geoufl.settings.scenario_file import resolve
from geoufl.settings.source_values import paths_of, sources_of
from geoufl.storage.checksums import checksum, file_key, input_checksums, inputs_read
from geoufl.storage.proof_file import PROOF_FILE, Proof
from geoufl.storage.staging import RECORD, settled
from geoufl.verify import claims, constraints, estimates, figures, files, outage_shares
from geoufl.verify.all_pairs import measure_all_pairs
from geoufl.verify.question import Question, read_question
from geoufl.verify.rules import sizes, twins

FORMAT_VERSION = 1


@dataclass
class Verdict:
    differences: list[str] = field(default_factory=list)
    figures: dict[str, Any] = field(default_factory=dict)
    """Those that were worked out again; none if the check could not get that far."""
    terms: dict[str, Any] = field(default_factory=dict)
    """How to speak of them."""

    @property
    def summary(self) -> dict[str, Any]:
        """What `geoufl verify --json` prints. A plan that fails gets no figures to be quoted."""
        verdict = {"verified": not self.differences, "differences": self.differences}
        return {"format_version": FORMAT_VERSION} | verdict | ({} if self.differences else self.figures)


def verify(folder: Path, moved: Mapping[str, Any], progress: Progress = SILENT) -> Verdict:
    """`moved` has, by setting, the new paths of inputs. Raises InputError if there is no plan to check."""
    with settled(folder):
        summary = _json_object(folder / "summary.json")
    refuse_newer(folder / "summary.json", summary.get("format_version"), SUMMARY_VERSION)
    if "price_bound" in summary and not (folder / PROOF_FILE).is_file():
        return Verdict([f"{PROOF_FILE} is missing."])
    try:
        proof = Proof.read(needed_file(folder, PROOF_FILE))
    except ValueError as error:
        return Verdict([f"{PROOF_FILE} is damaged: {error}"])

    progress.status("Comparing the checksums")
    verdict = Verdict(list(_changed_files(folder, proof)))
    try:
        scenario = resolve(folder / "scenario.toml", moved)
        _refuse_absent_inputs(scenario)
        verdict.differences += _changed_inputs(scenario, proof)
        question = read_question(scenario, proof, progress)
        checked = _check(folder, summary, question, proof, progress)
        if checked.differences and not verdict.differences and (network := _earlier_network(folder)):
            question = read_question(scenario, proof, progress, network)
            checked = _check(folder, summary, question, proof, progress)
            checked.figures["rests_on_saved_network"] = True
    except NewerFormatError:
        raise
    except InputError as error:
        verdict.differences.append(str(error))
        return verdict
    return Verdict(verdict.differences + checked.differences, checked.figures, checked.terms)


def _earlier_network(folder: Path) -> Network | None:
    """The one that the plan keeps, if it was made by road rules that have since been corrected."""
    with suppress(InputError):
        if (travel := read_plan(folder)[0].travel) and travel.rules_edition < RULES_EDITION:
            return travel.network
    return None


def _check(
    folder: Path, summary: dict[str, Any], question: Question, proof: Proof, progress: Progress
) -> Verdict:
    if misfits := list(constraints.misfits(question, proof)):
        return Verdict(misfits)

    progress.status("Adding up the plan's figures")
    asked, question = question, sizes.as_planned(question, proof)
    links = figures.link_table(question, proof)
    truth = figures.true_summary(question, proof, links)
    measured = measure_all_pairs(asked, proof, progress)
    progress.status("Checking the constraints")
    differences = [
        *(breach for twin in twins() for breach in twin.breaches(question, proof)),
        *constraints.broken_at_links(question, proof),
        *constraints.unserved(question, proof, measured.links_to_be_had),
        *claims.false_distances(question, proof, measured),
        *claims.false_bounds(sizes.at_best(asked), proof, measured, truth),
        *figures.false_figures(summary, truth | {"skipped_rows": _skipped_rows(folder, question, proof)}),
        *figures.false_figures(summary, figures.true_reading(question)),
        *estimates.false_fit(summary, question.estimates),
        *outage_shares.false_outage(summary, question, proof),
        *outage_shares.false_levels(summary, question, proof),
        *files.false_tables(folder, question, proof, links, progress),
    ]
    terms = money_terms(dict(question.scenario), bool(question.opening_costs.any()))
    terms |= {"distance_unit": question.unit, **labels_of(question.scenario)}
    return Verdict(differences, claims.proven(question, measured, truth), terms)


def _json_object(path: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError, RecursionError):
        if isinstance(content := json.loads(path.read_bytes()), dict):
            return content
    return {}


def _changed_files(folder: Path, proof: Proof) -> Iterator[str]:
    # The proof cannot hold its own checksum. The hidden record does, but a copy may have left that behind.
    recorded = _json_object(folder / RECORD).get("sha256")
    own = {PROOF_FILE: recorded[PROOF_FILE]} if isinstance(recorded, dict) and PROOF_FILE in recorded else {}
    present = {entry.name for entry in folder.iterdir() if entry.is_file()}
    for name, written in (proof.files | own).items():
        if name not in present:
            yield f"{name} is missing."
        elif checksum(folder / name) != written:
            yield f"{name} has changed since the plan was written."


def _refuse_absent_inputs(scenario: Scenario) -> None:
    for name, value in inputs_read(scenario).items():
        for source in sources_of(value):
            if not isinstance(source, Path) or not source.exists():  # So nothing is ever downloaded.
                flag = "--" + name.replace("_", "-")
                each = ", once for each of its files" if source is not value else ""
                raise InputError(
                    f"{source}, the plan's {name}, is not there. Say where it is with {flag}{each}."
                )


def _changed_inputs(scenario: Scenario, proof: Proof) -> Iterator[str]:
    checksums = input_checksums(scenario)
    for name, source in inputs_read(scenario).items():
        if file_key(name, len(paths := paths_of(source))) in proof.inputs:
            yield f"The plan read its {name} from more files than are given."
        for place, path in enumerate(paths):
            now = checksums.get(key := file_key(name, place), {})
            # An input that was a frame or a download is one of the plan's own files.
            then = proof.inputs.get(key) or {path.suffix.lower(): proof.files.get(path.name, "")}
            for suffix in sorted(now.keys() | then.keys()) if now else ():
                if now.get(suffix) != then.get(suffix):
                    part = path / suffix if path.is_dir() else path.with_suffix(suffix)
                    yield f"{part} is not as it was when the plan read its {name}."


def _skipped_rows(folder: Path, question: Question, proof: Proof) -> int:
    """A frame is saved without the rows that were left out, so then only the plan's own list tells."""
    if proof.files.keys() & {DEMAND_FILE, SITES_FILE, SUPPLY_FILE}:
        with suppress(OSError, ValueError):
            if "skipped.csv" in proof.files:
                return max(len(files.read_csv(folder / "skipped.csv")), question.skipped_rows)
    return question.skipped_rows
