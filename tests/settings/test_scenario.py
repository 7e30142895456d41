"""Run as a module, this rewrites the tables in docs/settings.md."""

from decimal import Decimal
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import pytest
from pydantic import ValidationError

from geoufl import InputError
from geoufl.settings.descriptions import SETTINGS
from geoufl.settings.scenario_file import resolve

PAGE = Path(__file__).resolve().parents[2] / "docs" / "settings.md"
MARK = "python -m tests.settings.test_scenario -->\n"


def settings_tables():
    lines = []
    for group, settings in groupby(SETTINGS.values(), lambda setting: setting.group):
        lines += ["", f"### {group}", "", "| Setting | Value | Meaning | Default |", "|---|---|---|---|"]
        for setting in settings:
            if setting.name.replace("sites_", "demand_") in SETTINGS.keys() - {setting.name}:
                continue  # It shares its twin's row.
            twin = setting.name.replace("demand_", "sites_")
            names = ", ".join(f"`{name}`" for name in dict.fromkeys([setting.name, twin]) if name in SETTINGS)
            value = setting.form.placeholder.lower().replace("|", " or ").replace(",", ", ")
            value = "true or false" if setting.is_switch else value
            lines.append(f"| {names} | {value} | {setting.help} | {setting.default} |")
    return "\n".join(lines) + "\n"


def test_the_docs_list_every_setting_as_it_is_defined():
    written = PAGE.read_text(encoding="utf-8").partition(MARK)[2]
    assert written == settings_tables(), "run: python -m tests.settings.test_scenario"


@pytest.mark.parametrize(
    ("name", "given", "taken"),
    [
        ("opening_cost", "1e5", 100_000.0),
        ("opening_cost", "rent", "rent"),
        ("opening_cost", np.int64(7), 7.0),
        ("rate", np.float32(0.5), 0.5),
        ("rate", Decimal("0.25"), 0.25),
        ("rate", 0, 0.0),
        ("rate", None, None),
        ("seed", np.uint8(3), 3),
        ("seed", None, 0),
        ("strict", np.True_, True),
        ("nearest", "5", 5),
        ("nearest", "all", "all"),
        ("solver", np.str_("jms"), "jms"),
        ("weight", 2025, "2025"),
        ("demand_crs", 27700, "EPSG:27700"),
        ("formats", "map, csv,map", ("map", "csv")),
        ("formats", np.array(["csv"]), ("csv",)),
        ("formats", "", ()),
        ("credits", "GeoNames, CC BY 4.0", ("GeoNames, CC BY 4.0",)),
    ],
)
def test_values_are_taken_as_meant(name, given, taken):
    value = getattr(resolve(None, {name: given}), name)
    assert (value, type(value)) == (taken, type(taken))


@pytest.mark.parametrize(
    ("name", "given", "message"),
    [
        ("rate", -1, "rate is -1, but must be 0 or more."),
        ("rate", "0,5", "not a number"),
        ("rate", True, "not a number"),
        ("rate", float("nan"), "not a finite number"),
        ("rate", 10**400, "not a finite number"),
        ("opening_cost", "inf", "not a finite number"),
        ("opening_cost", "-5", "must be 0 or more"),
        ("opening_cost", [1, 2], "not a number or a column's name"),
        ("detour", 0.9, "must be 1 or more"),
        ("target_gap", 5, "must be below 1"),
        ("time_limit", 0, "must be above 0"),
        ("threads", 0, "must be 1 or more"),
        ("seed", 1.5, "not a whole number"),
        ("seed", 2**40, "must be at most"),
        ("nearest", 0, 'from 1, or "all"'),
        ("solver", "best", "Choose from: auto,"),
        ("formats", "csv,pdf", 'formats holds "pdf". Choose from: geojson,'),
        ("demand_where", ["North"], 'is "North", but each condition'),
        ("growth_where", ["a=1", "b=2 or b=3"], 'is "a=1" and "b=2 or b=3", but only'),
        ("strict", "perhaps", "true or false"),
        ("weight", "", "blank"),
        ("opening_cost", "$2,000,000", "Write it like 1500"),
        ("capacity", "1 500,50", "Write it like 1500"),
        ("count", "4..12", "geoufl sweep"),
        ("opening_cost", "1e5..5e5:1e5", "geoufl sweep"),
        ("title", "\udcff", "not valid Unicode"),
        ("demand", [(0, 0)], "not a file's path or a (Geo)DataFrame"),
        ("out", "", "not a path"),
    ],
)
def test_bad_values_are_refused_in_plain_words(name, given, message):
    with pytest.raises(InputError) as refusal:
        resolve(None, {name: given})
    assert str(refusal.value).startswith(name)
    assert message in str(refusal.value)


@pytest.mark.parametrize("name", SETTINGS)
def test_no_odd_value_escapes_as_another_error(name):
    odd = [np.arange(3), np.eye(2), pd.Series([1]), pd.NA, pd.NaT, b"x", 1j, [[1]], {"a": 1}, object(), "\0"]
    for value in [*odd, Decimal("sNaN"), 10**5000, np.nan, np.datetime64("2020"), pd.DataFrame({"a": [1]})]:
        try:
            resolve(None, {name: value})
        except InputError as error:
            assert str(error).startswith(name)  # noqa: PT017 (some settings may take the value)


def test_a_frame_and_a_crs_object_are_taken():
    frame = pd.DataFrame({"lon": [1.0], "lat": [2.0]})
    scenario = resolve(None, {"demand": frame, "demand_crs": pyproj.CRS(27700)})
    assert scenario.demand is frame
    assert pyproj.CRS(scenario.demand_crs).to_epsg() == 27700


def test_a_scenario_cannot_be_changed():
    with pytest.raises(ValidationError):
        resolve(None, {}).seed = 1


if __name__ == "__main__":
    start = PAGE.read_text(encoding="utf-8").partition(MARK)[0]
    PAGE.write_text(start + MARK + settings_tables(), encoding="utf-8")
