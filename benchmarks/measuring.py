"""Timing work in a process of its own, and setting the figures out."""

import multiprocessing
import re
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import psutil

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


class NothingToMeasureError(Exception):
    """A section cannot run, and is skipped."""


class Request(NamedTuple):
    """What the command asks of each section's `run`."""

    data: Path
    pictures: Path | None
    """The folder for charts, unless nothing is to be written."""
    only: str = ""
    """A pattern that an instance's name must match."""

    def file(self, name: str) -> Path:
        if not (self.data / name).exists():
            raise NothingToMeasureError(f"{self.data / name} is absent. Name the data's folder with --data.")
        return self.data / name

    def chosen(self, instances: Iterable[Any]) -> list[Any]:
        if not (matching := [each for each in instances if re.search(self.only, each.name)]):
            raise NothingToMeasureError("it has no such instance.")
        return matching


def apart(work: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[Any, float]:
    """The work's result from a fresh process, and that process's peak memory in GB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_with_peak, work, arguments, keywords).result()


def _with_peak(work: Callable[..., Any], arguments: Any, keywords: Any) -> tuple[Any, float]:
    result = work(*arguments, **keywords)
    if sys.platform == "win32":
        return result, psutil.Process().memory_info().peak_wset / 1e9
    if sys.platform == "linux":  # getrusage would count the parent's peak too.
        return result, int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e9
    import resource

    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[Any, float]:
    """The work's result, and the median of its seconds."""
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - began)
    return result, sorted(seconds)[repeats // 2]


def note(text: str) -> None:
    """Progress, which stays off the page."""
    print(text, file=sys.stderr, flush=True)


def against(target: str, is_met: bool) -> str:
    return target if is_met else f"{target}: **missed**"


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
