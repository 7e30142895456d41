import json

import pytest

from geoufl.cli import run

# Two sites that hold 10 each and open for 1 and 2. Both points, of 6 each, are far cheaper at the first.
FILES = {
    "orlib": "2 2\n10 1\n10 2\n6\n6 60\n6\n6 30\n",
    "holmberg": "2 2\n10 1.\n10 2.\n6 6\n6 6\n60 30\n\0\0 39. 336.\n",
    "unstated": "2 2\ncapacity 1\ncapacity 2\n6\n6 60\n6\n6 30\n",
    "weightless": "1 1\n10 1\n0\n6\n",
    # The same, fed by suppliers of 8 and 20 that open for 3 and 5, and charge 1 and 2 for a unit.
    "two-stage": "2 2 2\n6 6\n8 3\n20 5\n1 1\n2 2\n10 1\n10 2\n1 1\n10 5\n",
    "simple": "FILE: one\n1 1 0\n1 5 5\n",
}


def solve(folder, name, flags):
    (path := folder / "problem.txt").write_text(FILES[name])
    format = name if name in ("holmberg", "simple", "two-stage") else "orlib"
    return run(["solve", str(path), "--format", format, "--json", *flags.split()])


@pytest.mark.parametrize(
    ("name", "flags", "cost"),
    [
        ("orlib", "", 13),
        ("orlib", "--capacity file", 39),
        ("orlib", "--split", 23),
        ("holmberg", "", 39),
        ("holmberg", "--split", 23),
        ("holmberg", "--capacity inf", 13),
        ("unstated", "--capacity 11 --split", 19),
        ("two-stage", "", 23 + 3 + 5 + 8 * 1 + 4 * 2),
    ],
)
def test_solve_honours_a_files_capacities(name, flags, cost, tmp_path, capsys):
    assert solve(tmp_path, name, flags) == 0
    assert json.loads(capsys.readouterr().out)["total_cost"] == pytest.approx(cost)


@pytest.mark.parametrize(
    ("name", "flags", "status", "message"),
    [
        ("unstated", "--split", 2, "--capacity NUMBER"),
        ("orlib", "--capacity lots", 2, "file or a number"),
        ("simple", "--capacity 5", 2, "no demands"),
        ("weightless", "--capacity file", 2, "demand of 0"),
        ("orlib", "--capacity 5", 3, "No plan exists"),
    ],
)
def test_capacities_that_cannot_be_used(name, flags, status, message, tmp_path, capsys):
    assert solve(tmp_path, name, flags) == status
    assert message in " ".join(capsys.readouterr().err.split())
