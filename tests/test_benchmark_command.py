import subprocess
import sys
from contextlib import suppress
from functools import partial

import psutil
import pytest

from benchmarks import document, known
from benchmarks.__main__ import main
from benchmarks.measuring import stopped_after

# Two sites at 3 each. One alone costs 3 + 1 + 9, and both 6 + 1 + 1.
TINY = "FILE: tiny\n2 2 0\n1 3 1 9\n2 3 9 1\n"


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.setattr(known, "apart", lambda work, *arguments: (work(*arguments), 0.0))
    monkeypatch.setattr(known, "warm_kernels", lambda: None)

    def run(*arguments, value=None):
        if value is not None:
            (tmp_path / "benchmarks" / "euclid").mkdir(parents=True, exist_ok=True)
            (tmp_path / "benchmarks" / "euclid" / "tiny").write_text(TINY)
            index = f"file,format,p,value,status\neuclid/tiny,simple,,{value},optimal\n"
            (tmp_path / "benchmarks" / "optima.csv").write_text(index)
        main([*arguments, "--data", str(tmp_path), "--page", str(tmp_path / "page.md")])
        return (tmp_path / "page.md").read_text("utf-8")

    document.write_section(tmp_path / "page.md", "roads", "## Roads\n\nEarlier figures.\n")
    return run


def test_a_section_replaces_only_its_own_part_and_shows_its_losses(command):
    text = command("libraries", value=6.4)
    assert "| Euclidean | 1 | 0 | 25.0000% | 25.0000% |" in text
    assert "every file: **missed**" in text
    assert "**missed** on `euclid/tiny`" in text  # Our bound is above this false optimum.

    text = command("libraries", value=8)
    assert text.count("| Euclidean |") == 1
    assert "| Euclidean | 1 | 1 | 0.0000% |" in text
    assert ": **missed**" not in text
    assert text.endswith("<!-- section: roads -->\n## Roads\n\nEarlier figures.\n")


def test_absent_data_and_partial_runs_leave_the_page_alone(command, tmp_path, capsys):
    before = (tmp_path / "page.md").read_text("utf-8")
    assert command("libraries", "tsplib") == before
    assert "Skipped tsplib" in capsys.readouterr().err
    assert command("libraries", "--only", "tiny", value=8) == before
    assert "| Euclidean | 1 | 1 |" in capsys.readouterr().out


def test_figures_keep_the_machine_that_they_came_from(command, tmp_path):
    path = tmp_path / "page.md"
    path.write_text(path.read_text("utf-8").replace("Machine: ", "Machine: Abacus, "), "utf-8")
    ours, earlier = command("libraries", value=8).split("## Roads")
    assert "Abacus" in earlier
    assert "Abacus" not in ours


def endless_peer(pid_file):
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(60)"])
    pid_file.write_text(str(child.pid))
    return child.wait


def test_a_stopped_peer_has_no_result_and_leaves_no_process(tmp_path):
    assert stopped_after(60, partial, abs, -3)[0] == 3
    assert stopped_after(0.1, endless_peer, tmp_path / "pid") is None
    with suppress(psutil.NoSuchProcess):
        child = psutil.Process(int((tmp_path / "pid").read_text()))
        psutil.wait_procs([child], 1)
        assert child.status() == psutil.STATUS_ZOMBIE
