"""The first run

The whole command on the warehouse example, from start to exit: with an empty cache of kernels, and again.
"""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measuring import Request, table, timed


def run(_: Request) -> str:
    scenario = Path(__file__).resolve().parents[1] / "config" / "warehouses.toml"
    with TemporaryDirectory() as folder:

        def seconds(*arguments: str) -> str:
            command, cache = [sys.executable, "-m", "geoufl", *arguments], {"NUMBA_CACHE_DIR": folder}
            taken = timed(
                lambda: subprocess.run(command, env=os.environ | cache, check=True, capture_output=True)
            )
            return f"{taken[1]:.1f}"

        plan = "plan", str(scenario), "--out", f"{folder}/plan"
        rows = [
            ["First plan", seconds(*plan)],
            ["Later plans", seconds(*plan)],
            ["`--help`", seconds("--help")],
        ]
    return table(["Run", "Seconds"], rows)
