import pandas as pd
from shapely import Point

from tests.inputs.shortcuts import demand, layer, refusal


def test_a_missing_file_suggests_its_neighbour(write):
    message = refusal(demand, write("lon,lat\n1,2\n").with_name("customer.csv"))
    assert 'no such file. Check the path in --demand. Did you mean "customers.csv"?' in message


def test_what_is_not_an_input(write, tmp_path):
    assert "No demand given" in refusal(demand, None)
    assert "this is a folder" in refusal(demand, tmp_path)
    assert "Name the .shp file" in refusal(demand, write("", "towns.dbf"))
    assert "Save it as one of .csv" in refusal(demand, write("", "towns.pdf"))
    assert "only local files" in refusal(demand, tmp_path / "file://towns.csv")
    assert "the demand frame: there are no rows" in refusal(demand, pd.DataFrame({"lon": [], "lat": []}))


def test_a_setting_with_no_effect_warns(write):
    points = demand(write("lon,lat\n1,2\n"), demand_layer="towns")
    assert points.warnings == ("customers.csv: --demand-layer has no effect on this kind of input.",)


def test_a_frame_is_left_unchanged_and_its_named_index_is_a_column():
    frame = layer([Point(1, 2).buffer(1), Point(3, 4)], weight=[1.0, 2.0], id=[8, 5]).set_index("id")
    frame = frame.rename_geometry("shape")
    frame[7] = ["a", "b"]
    before = frame.copy(deep=True)
    points = demand(frame)
    points.numbers["weight"][:] = 0
    assert points.ids.tolist() == ["8", "5"]
    assert points.own_columns.to_dict("index") == {0: {"weight": 1, "7": "a"}, 1: {"weight": 2, "7": "b"}}
    pd.testing.assert_frame_equal(frame, before)


def test_a_plain_frame_may_hold_shapes():
    assert demand(pd.DataFrame({"geometry": [Point(1, 2), None]})).locations.tolist() == [[1, 2]]
    assert demand(pd.DataFrame({"geometry": ["round"], "lon": 3, "lat": 4})).locations.tolist() == [[3, 4]]
