import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

from benchmarks import gazetteer
from geoufl.inputs.gazetteer.nearest import nearest_towns
from tests.inputs.shortcuts import demand, refusal

MUNICH, ST_LOUIS, BOSTON = (11.58, 48.14), (-90.2, 38.63), (-71.1, 42.35)
# Several of these are ZIP codes too.
GERMAN = {"10115": "Berlin", "80331": "München", "20095": "Hamburg", "50667": "Köln", "30159": "Hannover"}
GERMAN |= {"14467": "Potsdam", "35037": "Marburg", "60311": "Frankfurt", "70173": "Stuttgart"}


def placed(**columns):
    return demand(pd.DataFrame(columns))


def matched(**columns):
    """By row, what it matched or why it was left out."""
    points = placed(**columns)
    found = dict(zip(points.rows, points.own_columns["matched_place"], strict=True))
    found |= dict(zip(points.skipped["row"], points.skipped["reason"], strict=True))
    return [found[row] for row in sorted(found)]


def assert_near(points, location):
    assert not len(points.skipped)
    metres = Geod(ellps="WGS84").inv(*points.locations.T, *np.tile(location, (len(points), 1)).T)[2]
    assert metres.max() < 10_000


def test_spellings_of_a_town_and_its_country():
    towns = ["München", "Munich", "MUENCHEN", "munchen", "Munich, Germany", "80331 München"]
    assert_near(placed(Ort=towns, Land=["DE", "DEU", "Germany", "Deutschland", "", "de"]), MUNICH)


def test_spellings_of_a_state_and_whole_addresses():
    cells = ["St. Louis, MO", "Saint Louis, Missouri", "ST LOUIS MO", "1 Main St, St.Louis, MO 63101, USA"]
    assert_near(placed(delivered=cells[::3]), ST_LOUIS)
    assert_near(placed(city=cells), ST_LOUIS)
    found = matched(city=["Ft. Worth", "Mt Vernon", "New York", "San Juan"], st=["Tex.", "NY", "ny", "PR"])
    assert found == [
        "Fort Worth, TX, US",
        "Mount Vernon, NY, US",
        "New York City, NY, US",
        "San Juan, PR, US",
    ]


def test_zip_codes_as_spreadsheets_leave_them():
    assert_near(placed(zip=["02134", "2134", "2134.0", "02134-1234", "21341234"]), BOSTON)
    assert_near(placed(ZIPCODE=[2134.0, 2116.0]), BOSTON)


def test_a_namesake_is_taken_only_if_it_outweighs_all_the_others():
    towns = ["Springfield", "Paris", "Tokyo", "Paris, Texs", "Paris, TX", "Toronto, CA", "Batavia"]
    springfield, paris, _, mistyped, texan, toronto, batavia = matched(city=towns)
    assert "Springfield, IL, US" in springfield
    assert (paris, texan, toronto) == ("Paris, FR", "Paris, TX, US", "Toronto, ON, CA")
    # Batavia is also what Jakarta was once called.
    assert all("fits several places" in reason for reason in (springfield, mistyped, batavia))
    assert '"Paris" as "Paris, FR"' in "".join(placed(city=towns).warnings)


def test_a_former_name_is_no_rival_to_a_larger_town():
    assert matched(city=["Nanning"], country=["China"]) == ["Nanning, CN"]


def test_the_other_rows_settle_the_country():
    british = ["Leeds", "Sheffield", "Nottingham", "Glasgow", "Cardiff", "Edinburgh", "Cambridge"]
    assert matched(town=british)[-1] == "Cambridge, GB"
    assert "country of the other rows" in "".join(placed(town=british).warnings)
    western = ["Fresno, CA", "Reno, NV", "Boise, ID", "Tacoma, WA", "Richmond, CA"]  # Or Canada's Richmond.
    assert matched(town=western)[-1] == "Richmond, CA, US"
    assert "several" in matched(town=["Leeds", "Tokyo", "Cambridge"])[-1]
    assert "Paris, TX, US" in matched(city=["Chicago", "Seattle", "Houston", "Denver", "Paris"])[-1]


def test_foreign_postcodes_never_land_in_the_us():
    codes, towns = list(GERMAN), list(GERMAN.values())
    assert all(place.endswith(", DE") for place in matched(zip=codes, city=towns))
    for columns in ({"zip": codes}, {"PLZ": ["10115"]}, {"zip": ["10115"], "country": ["DE"]}):
        assert "--demand-lookup postcodes:DE" in refusal(placed, **columns)
    assert "cannot be placed" in refusal(placed, postcode=codes[:3])
    assert "cannot be placed" in refusal(placed, zip=["10115"], state=["Berlin"])
    assert "cannot be placed" in refusal(placed, zip=["20121"], city=["Milano"], province=["MI"])


def test_a_zip_code_comes_first_unless_its_row_disagrees():
    rows = [("75201", "Dalas", "TX"), ("02134", "Boston", "MA"), ("60601", "", "IL"), ("99999", "Waco", "TX")]
    rows += [("10001", "Austin", "TX"), ("75201", "Houston", "TX")]
    *found, disputed = matched(**dict(zip(("zip", "city", "state"), zip(*rows, strict=True), strict=True)))
    assert [place[:5] for place in found] == ["75201", "02134", "60601", "Waco,", "Austi"]
    assert "disagrees" in disputed


def test_the_choice_of_columns():
    both = pd.DataFrame({"bill_zip": [10001], "bill_state": ["NY"], "ship_zip": [2134], "ship_state": ["MA"]})
    assert "Choose one with --demand-lookup-key" in refusal(demand, both)
    assert_near(demand(both, demand_lookup_key="ship_zip"), BOSTON)
    assert_near(placed(zip=[2134], region=["East"], capacity=["large"], posting_date=["2024-01-01"]), BOSTON)
    assert_near(placed(zip=[2116], city=["Boston (North)"], state=["shipped"]), BOSTON)
    assert "--demand-lookup-key" in refusal(placed, name=["Alice"])


def test_own_coordinates_are_kept():
    frame = pd.DataFrame({"zip": ["10001", "02134"], "e": [-71.1, None], "n": [42.35, None]})
    assert_near(demand(frame, demand_lookup="places", demand_x="e", demand_y="n"), BOSTON)


def test_a_location_is_named_after_a_town_of_some_size():
    locations = np.array([[-94.5, 37.08], [9.52, 47.14], [11.5, 48.15]])
    assert nearest_towns(locations)[0] == ["Joplin, MO", "Vaduz", "Munich"]


@pytest.mark.parametrize(("columns", "least"), gazetteer.CASES.values())
def test_real_addresses(shared_data, columns, least):
    near, far, _ = gazetteer.shares(shared_data / gazetteer.STORES, columns)
    assert near > least
    assert far < gazetteer.MOST_FAR_OFF
