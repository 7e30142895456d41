"""The page of figures: an opening, then a part for each section, which only that section's run replaces."""

import os
import platform
import re
from importlib import metadata
from pathlib import Path

import psutil

# Each is a module here, whose docstring is its heading and method, and whose `run` gives its figures.
SECTIONS = (
    "maps",
    "scale",
    "variants",
    "rules",
    "supply",
    "anywhere",
    "spopt",
    "libraries",
    "hard",
    "tsplib",
    "capacitated",
    "two_stage",
    "roads",
    "growth",
    "reading",
    "gazetteer",
    "sweep",
    "page",
    "startup",
)
PAGE = Path(__file__).resolve().parents[1] / "docs" / "benchmarks.md"
_LIBRARIES = ("numpy", "numba", "scipy", "scikit-learn", "highspy")
_ELSEWHERE = "This section was measured on another setup."

_OPENING = """\
# Benchmarks

This page is written by one command, from a clone. Name sections after it to run only those:
{sections}.

<!-- not run: it takes one to two hours, and needs a quiet machine -->
```sh
pip install -e ".[bench]" && python -m benchmarks
```

Public files are not part of the project. `--data FOLDER` names a folder with `osm/porto_portugal.osm.pbf`,
`cases/warehouses/1962_2006_walmart_store_openings.csv` and
`benchmarks/optima.csv`, and a section whose files are absent is skipped. That table's columns are `file` (as
`family/name`, from the table's folder), `format`, `problem` (`cflp` or `sscflp` where capacities count, with
or without a split), `p`, `value` and `status` (`optimal` or `best-known`).
`--only PATTERN` prints the instances so named and leaves this page alone. `--peer-seconds` shortens the ten
minutes that each run of the section `spopt` is given.

Figures come from fresh processes with the kernels compiled, each beside its peer's from the same run. Memory
is the process's peak. The machines are shared, and their speed varies twofold: compare ratios, not seconds.

"US n x m" has the n most populous GeoNames places as demand, weighted by population, and the m most populous
as sites; rate 1, kilometres. `geoufl.plan` is timed on frames in memory, all distances included. "Matrix" is
the time that scikit-learn's `haversine_distances` needs just to fill the full matrix.

"""


def write_section(page: Path, name: str, text: str) -> None:
    opening, *parts = re.split(
        r"\n<!-- section: (\w+) -->\n", page.read_text("utf-8") if page.exists() else ""
    )
    texts, setup = dict(zip(parts[::2], parts[1::2], strict=True)), _setup()
    if (former := re.search(r"^Machine: .*\n.*\n", opening, re.MULTILINE)) and former[0] != setup:
        texts = {
            key: old if _ELSEWHERE in old else f"{old}\n{_ELSEWHERE} {former[0]}"
            for key, old in texts.items()
        }
    texts[name] = text
    body = "".join(f"\n<!-- section: {key} -->\n{texts[key]}" for key in SECTIONS if key in texts)
    sections = ", ".join(f"`{key}`" for key in SECTIONS)
    page.write_text(_OPENING.format(sections=sections) + setup + body, "utf-8", newline="\n")


def _setup() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor, memory = named[1] if named else platform.processor(), psutil.virtual_memory().total / 2**30
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in _LIBRARIES)
    return (
        f"Machine: {processor}, {os.cpu_count()} cores, {memory:.0f} GB, {platform.system()}.\n"
        f"Python {platform.python_version()}, {versions}.\n"
    )
