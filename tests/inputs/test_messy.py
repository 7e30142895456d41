"""Files as people saved them, each against its known reading."""

import csv
import json

import pytest

from geoufl.cli import run
from tests.conftest import SHARED_DATA

EXPECTED = SHARED_DATA / "messy" / "expected.csv"
CASES = list(csv.DictReader(EXPECTED.read_text("utf-8").splitlines())) if EXPECTED.exists() else []
# The known boxes cover whole shapes, so the points that stand for these lie within them.
EXTENDED = ("china_gbk", "australia", "multipointz", "nybb", "world_wkt")


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_a_file_reads_as_expected(case, capsys):
    def inspect(*flags):
        options = [f"--{option}" for option in case["options_a_user_must_give"].split()]
        status = run(["inspect", str(EXPECTED.parent / case["file"]), "--json", *options, *flags])
        printed = capsys.readouterr()
        assert status == 0, printed.err
        return json.loads(printed.out)

    found = inspect()
    assert (found["rows"], found["skipped_rows"]) == (
        int(case["rows_with_a_location"]),
        int(case["rows_without"]),
    )
    box = [float(case[edge]) for edge in ("min_lon", "min_lat", "max_lon", "max_lat")]
    if case["file"].startswith(EXTENDED):
        west, south, east, north = found["bounds"]
        assert box[0] - 1e-4 <= west <= east <= box[2] + 1e-4
        assert box[1] - 1e-4 <= south <= north <= box[3] + 1e-4
    else:
        assert found["bounds"] == pytest.approx(box, abs=1e-4)
    if case["name_column"] == "unicode":  # One of several text columns, and nothing marks it as the name.
        found = inspect("--name", "unicode")
    assert found["sample"][0]["name"] == (case["first_name"] or found["sample"][0]["id"])
    if case["weight_column"]:
        assert inspect("--weight", case["weight_column"])["total_weight"] == float(case["weight_sum"])
