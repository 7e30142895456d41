"""proof.npz: what a plan's folder keeps so that it can be verified, whatever its formats."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
from numpy.typing import NDArray

from geoufl.format_versions import NewerFormatError, check_version
from geoufl.numerics.arraytypes import Floats, Ints
from geoufl.storage.checksums import InputChecksums

PROOF_FILE = "proof.npz"
FORMAT_VERSION = 1

_ARRAYS = {
    "prices": np.float64,
    "drawn_candidates": np.int32,
    "open_sites": np.int32,
    "copies": np.int64,
    "link_points": np.int32,
    "link_sites": np.int32,
    "link_ranks": np.int32,
    "link_weights": np.float64,
    "link_distances": np.float64,
}
# Only a plan with flows has these.
_OF_FLOWS = {
    "flow_suppliers": np.int32,
    "flow_sites": np.int32,
    "flow_products": np.str_,
    "flow_weights": np.float64,
    "flow_distances": np.float64,
}
_FACTS: dict[str, Any] = {
    "lower_bound": float,
    "price_bound": float,
    "objective_bound": lambda bound: None if bound is None else float(bound),
    "interrupted": bool,
    "inputs": dict,
    "files": dict,
    "rule_prices": lambda saved: {name: [*map(float, prices)] for name, prices in saved.items()},
    "sizes": lambda saved: [*map(str, saved)],
    "placed_sites": lambda saved: [[float(lon), float(lat)] for lon, lat in saved],
}


@dataclass(frozen=True)
class Proof:
    """Points, sites and suppliers are positions from 0 among the rows that were used."""

    prices: Floats
    """One for each demand point, in money."""
    drawn_candidates: Ints
    """The demand points that are the sites; none if sites were given. Another release may draw others."""
    open_sites: Ints
    copies: Ints
    """For each of the open sites."""
    link_points: Ints
    link_sites: Ints
    link_ranks: Ints
    link_weights: Floats
    link_distances: Floats
    lower_bound: float
    price_bound: float
    objective_bound: float | None
    """None when the objective is cost."""
    interrupted: bool
    inputs: InputChecksums
    """As they were when the inputs were read."""
    files: dict[str, str]
    """The checksum of each other file of the plan."""
    rule_prices: dict[str, list[float]] = field(default_factory=dict)
    """By setting, the multipliers of each rule that has some."""
    sizes: list[str] = field(default_factory=list)
    """With sizes, that of each open site."""
    placed_sites: list[list[float]] = field(default_factory=list)
    """With anywhere, the longitude and latitude of each site that follows the drawn ones and today's."""
    flow_suppliers: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    flow_sites: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    flow_products: NDArray[np.str_] = field(default_factory=lambda: np.empty(0, np.str_))
    flow_weights: Floats = field(default_factory=lambda: np.empty(0))
    flow_distances: Floats = field(default_factory=lambda: np.empty(0))

    def write(self, path: Path) -> None:
        facts = {"format_version": FORMAT_VERSION} | {name: getattr(self, name) for name in _FACTS}
        kinds = _ARRAYS | (_OF_FLOWS if len(self.flow_weights) else {})
        arrays = {name: np.asarray(getattr(self, name), kind) for name, kind in kinds.items()}
        # As np.savez_compressed, whose harder squeezing takes several times as long for little gain.
        with ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as archive:
            for name, array in ({"facts": np.array(json.dumps(facts))} | arrays).items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.save(member, array, allow_pickle=False)

    @classmethod
    def read(cls, path: Path) -> Self:
        """Raises ValueError if the file is damaged, or NewerFormatError."""
        try:
            with path.open("rb") as stream, np.load(stream, allow_pickle=False) as stored:
                facts = {"rule_prices": {}, "sizes": [], "placed_sites": []} | json.loads(
                    stored["facts"].item()
                )
                check_version(path, facts["format_version"], FORMAT_VERSION)
                kinds = _ARRAYS | (_OF_FLOWS if "flow_weights" in stored else {})
                arrays = {name: stored[name].astype(kind, casting="safe") for name, kind in kinds.items()}
            proof = cls(**arrays, **{name: kind(facts[name]) for name, kind in _FACTS.items()})
        except (NewerFormatError, MemoryError):
            raise
        except Exception as error:  # Damage surfaces as almost any kind of error from zipfile, NumPy or json.
            raise ValueError(str(error)) from error
        if any(array.ndim != 1 for array in arrays.values()):
            raise ValueError("an array is not a plain list")
        if not all(isinstance(parts, dict) for parts in proof.inputs.values()):
            raise ValueError("the inputs' checksums are not by suffix")
        return proof
