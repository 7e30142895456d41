import io
import sys
import threading

import pandas as pd
import pytest
from rich.cells import cell_len

from geoufl.cli import progress_line, run, terminal
from geoufl.cli.reports import plan_report
from geoufl.messages.progress import listener

STEERING = "\x1b]0;title\x07\x9b2J\r\u202e\u200f\u061c\u2067"


class Screen(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("arguments", [["plan", "--solver", STEERING], ["plan", f"--{STEERING}"], [STEERING]])
def test_errors_cannot_steer_the_terminal(arguments, capsys):
    assert run(arguments) == 2
    err = capsys.readouterr().err
    assert "title" in err
    assert err.replace("\n", "").isprintable()


def test_warnings_and_the_librarys_progress_cannot_either(capsys):
    terminal.warn([f"[red]{STEERING}\nError: made up"])
    listener(True).status(STEERING)
    lines = capsys.readouterr().err.splitlines()
    assert [line[:8] for line in lines] == ["Warning:", "  Error:", r"\x1b]0;t"]
    assert all(line.isprintable() for line in lines)


def test_letters_that_the_console_lacks_are_replaced(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding="cp437", newline="\n"))
    terminal.say("Zürich 東京")
    assert sys.stdout.buffer.getvalue().decode("cp437") == "Zürich ??\n"


def test_the_report_is_short_aligned_and_shows_names_as_typed():
    names = ["[red]:smile:[/]", "東京", "a\nb", "x" * 500, *["Depot"] * 26]
    sites = pd.DataFrame({"site_id": [f"{n:03}" for n in range(30)], "name": names}).assign(
        open=True, points_served=1, weight_served=range(30, 0, -1), opening_cost=1e12, service_cost=0.5
    )
    costs = dict.fromkeys(["total_cost", "total_opening_cost", "total_service_cost", "lower_bound"], 1.0)
    summary = costs | {"open_sites": list(sites["site_id"]), "demand_points": 30, "gap": 0.0}
    summary |= {"mean_distance": None, "worst_distance": 2.0, "distance_unit": "mi"}
    summary |= {"total_unserved_cost": 0.0, "unserved_points": 0, "objective": "cost"}
    lines = plan_report(summary, sites[::-1])
    assert lines[3].split() == ["000", "[red]:smile:[/]", "1", "30", "1,000,000,000,000", "0.5"]
    [width] = {cell_len(line) for line in lines[2:28]}
    assert width <= 100
    assert lines[28] == "... and 5 more with less weight."


def test_a_terminal_gets_a_live_line(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", screen := Screen())
    with progress_line.shown_progress() as shown:
        shown.status(f"Reading [/b]{STEERING}")
        shown.notice("Compiling [/b]")
    assert "Compiling [/b]" in screen.getvalue()
    assert r"Reading [/b]\x1b]0;title" in screen.getvalue()
    assert "\x07" not in screen.getvalue()
    assert sys.stderr is screen


def test_a_log_gets_notices_but_no_status_from_short_work(capsys):
    with progress_line.shown_progress() as shown:
        shown.status("Reading")
        shown.notice("Compiling")
    assert capsys.readouterr() == ("", "Compiling\n")


def test_a_log_gets_the_status_of_long_work(monkeypatch):
    told = threading.Event()
    monkeypatch.setattr(progress_line, "_SECONDS_BETWEEN_LINES", 0.001)
    monkeypatch.setattr(progress_line, "tell", lambda line: line.endswith("Solving") and told.set())
    with progress_line.shown_progress() as shown:
        shown.status("Solving")
        assert told.wait(60)
