import pytest

from geoufl.cartography.frame import Frame
from geoufl.cartography.towns import towns_for


def test_the_largest_towns_come_first_and_stand_where_they_are():
    towns = towns_for(Frame(5.9, 47.3, 15, 55)).set_index("name", drop=False)
    names = towns["name"].tolist()
    assert names.index("Berlin") < names.index("Hamburg") < names.index("Kassel")
    assert towns.loc["Berlin", ["lon", "lat"]].tolist() == pytest.approx([13.41, 52.52], abs=0.02)
    assert "Lisbon" not in names


def test_towns_beyond_the_antimeridian_lie_in_the_frame():
    assert towns_for(Frame(170, -25, 195, -10)).set_index("name").loc["Apia", "lon"] == pytest.approx(
        188.2, abs=0.1
    )


def test_an_empty_sea_has_no_towns():
    assert towns_for(Frame(-130, -50, -130, -50)).empty
