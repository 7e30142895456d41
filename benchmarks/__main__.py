"""Run the named sections, or all of them, and write their figures into docs/benchmarks.md."""

import argparse
import importlib
import os
import platform
import re
from importlib import metadata
from pathlib import Path

import psutil

SECTIONS = ("maps", "roads", "growth", "startup")
PAGE = Path(__file__).resolve().parents[1] / "docs" / "benchmarks.md"
LIBRARIES = ("numpy", "numba", "scipy", "scikit-learn", "highspy")

OPENING = """\
# Benchmarks

This page is written by one command, from a clone. Name sections after it to run only those:
{sections}.

<!-- not run: it takes about an hour, and needs a quiet machine -->
```sh
pip install -e ".[bench]" && python -m benchmarks
```

Each figure comes from a process of its own, with the kernels compiled, and is set beside its peer's from the
same run. Memory is the process's peak, libraries and inputs included.
A missed target is marked **missed**.

Machine: {processor}, {cores} cores, {memory:.0f} GB, {system}.
Python {python}, {versions}.
"""


def opening() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return OPENING.format(
        sections=", ".join(f"`{name}`" for name in SECTIONS),
        processor=named[1] if named else platform.processor(),
        cores=os.cpu_count(),
        memory=psutil.virtual_memory().total / 2**30,
        system=platform.system(),
        python=platform.python_version(),
        versions=", ".join(f"{name} {metadata.version(name)}" for name in LIBRARIES),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    chosen = parser.parse_args().sections or SECTIONS
    if unknown := set(chosen) - set(SECTIONS):
        parser.error(f"no section is named {', '.join(unknown)}")
    for name in chosen:
        module = importlib.import_module(f"benchmarks.{name}")
        text = f"## {module.__doc__.strip()}\n\n{module.run()}\n"
        print(text, flush=True)
        pieces = re.split(r"\n<!-- section: (\w+) -->\n", PAGE.read_text("utf-8") if PAGE.exists() else "")
        texts = dict(zip(pieces[1::2], pieces[2::2], strict=True)) | {name: text}
        body = "".join(f"\n<!-- section: {key} -->\n{texts[key]}" for key in SECTIONS if key in texts)
        PAGE.write_text(opening() + body, "utf-8")


if __name__ == "__main__":
    main()
