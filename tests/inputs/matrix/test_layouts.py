import pandas as pd
import pytest

from geoufl import InputError
from geoufl.inputs.matrix.joining import read_matrix
from geoufl.messages.progress import SILENT
from geoufl.settings.scenario_file import resolve

SQUARE = "{},a,b;a,1,2;b,3,4"
STRAIGHT, TURNED = [[1, 2], [3, 4]], [[1, 3], [2, 4]]
PLACES = "id;a;b"


@pytest.mark.parametrize("demand", [None, PLACES])
@pytest.mark.parametrize(
    "corner", ["Factory", "Werk", "Almacén", "DC code", "Plant / Market", "From depot", "仓库"]
)
def test_the_corner_says_that_rows_are_sites(read, corner, demand):
    found = read(SQUARE.format(corner), demand)
    assert found.grid == TURNED
    assert "--matrix-rows demand" in found.said


@pytest.mark.parametrize("corner", ["Customer", "Kunde", "Market \\ Plant", "zone_id"])
def test_the_corner_says_that_rows_are_demand(read, form, corner):
    found = read(SQUARE.format(corner), form=form)
    assert (found.grid, found.said) == (STRAIGHT, "")


@pytest.mark.parametrize("corner", ["", "From/To", "km to depot", "City"])
def test_a_guess_is_told_unless_it_makes_no_difference(read, form, corner):
    found = read(SQUARE.format(corner), PLACES, form=form)
    assert found.grid == STRAIGHT
    assert "--matrix-rows sites" in found.said
    assert read(f"{corner},b,a;a,5,0;b,0,5", PLACES, form=form).said == ""


def test_ids_tell_the_direction(read):
    assert read(",x,y;a,1,2;b,3,4", PLACES).said == ""
    assert read("Customer,a,b;x,1,2;y,3,4", PLACES).grid == TURNED
    assert read(",a,b;Depot 1,1,2;Depot 2,3,4").sites == ["Depot 1", "Depot 2"]


@pytest.mark.parametrize("demand", [None, PLACES])
def test_the_user_tells_the_direction(read, form, demand):
    for settings, grid in (
        ({"matrix_rows": "sites"}, TURNED),
        ({"matrix_rows": "demand"}, STRAIGHT),
        ({"matrix_site": "xq"}, TURNED),
        ({"matrix_demand": "Xq"}, STRAIGHT),
    ):
        found = read(SQUARE.format("Xq"), demand, form=form, **settings)
        assert (found.grid, found.said) == (grid, "")


def test_a_direction_that_is_contradicted_is_told(read):
    found = read(",x,y;a,1,2;b,3,4", PLACES, matrix_rows="sites")
    assert found.grid == STRAIGHT
    assert "in spite of matrix_rows" in found.said
    found = read(SQUARE.format("Plant"), matrix_rows="demand")
    assert found.grid == STRAIGHT
    assert 'in spite of the corner "Plant"' in found.said
    assert "matrix_rows has no effect" in read("customer,depot,km;a,S,1", matrix_rows="sites").said
    with pytest.raises(InputError, match="Leave out --matrix-rows"):
        read(SQUARE.format("Xq"), matrix_rows="demand", matrix_site="Xq")


DECIMALS = [[1.5, 7.25, 9], [2.75, 8, 6.5]]
WHOLE = [[14, 7, 9], [27, 8, 6]]


def rows(grid, ids=("", "")):
    return ";".join(start + ",".join(map(str, row)) for start, row in zip(ids, grid, strict=True))


@pytest.mark.parametrize(
    ("header", "grid", "sites"),
    [("Oak,Elm,Fir", DECIMALS, None), ("S1,S2,S3", WHOLE, None), ("Oak,Elm,Fir", WHOLE, "id;Oak;Elm;Fir")],
)
@pytest.mark.parametrize("demand", [None, PLACES])
def test_a_table_without_row_ids(read, form, header, grid, sites, demand):
    found = read(f"{header};{rows(grid)}", demand, sites, form)
    assert (found.grid, found.sites) == (grid, header.split(","))
    if form == "frame" and sites and not demand:
        assert found.demand == ["0", "1"]  # Its index.
        return
    assert found.demand == (["a", "b"] if demand else ["1", "2"])
    assert "first column holds distances" in found.said


@pytest.mark.parametrize("grid", [DECIMALS, WHOLE])
@pytest.mark.parametrize("demand", [None, PLACES])
def test_a_table_of_bare_numbers(read, form, grid, demand):
    found = read(rows(grid), demand, form=form)
    assert (found.grid, found.sites) == (grid, ["1", "2", "3"])
    assert "first column and row hold distances" in found.said


@pytest.mark.parametrize(("grid", "demand"), [(DECIMALS, None), (WHOLE, PLACES)])
def test_a_table_without_headers(read, form, grid, demand):
    found = read(rows(grid, ("a,", "b,")), demand, form=form)
    assert (found.grid, found.demand) == (grid, ["a", "b"])


def test_a_square_without_row_ids_has_one_order(read):
    assert read("b,a;0,5.5;7.5,0", PLACES, PLACES).grid == [[0, 7.5], [5.5, 0]]


def test_numbers_that_could_be_either_are_refused(read, form):
    text = f"Oak,Elm,Fir;{rows(WHOLE)}"
    with pytest.raises(InputError, match=r'could be ids or distances.*--matrix-demand "Oak"'):
        read(text, form=form)
    assert read(text, form=form, matrix_demand="Oak").demand == ["14", "27"]
    with pytest.raises(InputError, match="first row"):
        read(rows(WHOLE, ("Oak,", "Elm,")), form=form)
    with pytest.raises(InputError, match="do not fit the 4 in"):
        read(rows(DECIMALS), "id;a;b;c;d", form=form)


@pytest.mark.parametrize(
    "text",
    [
        "Xq,E,W;1,5,6;2,7,8",
        "Xq,E,W;90210,5,6;10001,7,8",
        "Tract,E,W;12.01,5,6;7.02,7,8",
        ",14,9;27,5,6;3,7,8",
    ],
)
def test_numeric_ids_stay_ids(read, form, text):
    assert read(text, form=form).grid == [[5, 6], [7, 8]]


@pytest.mark.parametrize("corner", ["Oak", "0"])
def test_ids_that_only_look_so_are_told(read, corner):
    text = f"{corner},E,W;1,5,6;2,7,8"
    assert f'Say so with --matrix-demand "{corner}"' in read(text).said
    found = read(text, matrix_demand=corner)
    assert (found.grid, found.said) == ([[5, 6], [7, 8]], "")


def test_a_saved_plan_is_not_asked_which_they_are(tmp_path):
    (path := tmp_path / "m.csv").write_text("Oak,Elm,Fir\n14,7,9\n27,8,6\n")
    matrix = read_matrix(resolve(None, {"matrix": path, "count": 1}), SILENT, is_saved=True)
    assert matrix.demand.ids.tolist() == ["14", "27"]


def test_a_frames_numeric_index_holds_its_ids(read):
    found = read(pd.DataFrame({"Oak": [5, 7], "Elm": [6, 8]}, [104, 101]))
    assert (found.grid, found.demand) == ([[5, 6], [7, 8]], ["104", "101"])


@pytest.mark.filterwarnings("error::pandas.errors.PerformanceWarning")
def test_a_wide_frame_stored_column_by_column_gives_no_warning_from_pandas(read):
    columns = [pd.Series([at, 7], ["a", "b"], name=f"S{at}") for at in range(101)]
    assert read(pd.concat(columns, axis=1)).grid == [list(range(101)), [7] * 101]


def test_a_long_table_without_headers(read):
    found = read("a,S,1;a,T,2;b,S,3;b,T,4", PLACES)
    assert (found.grid, found.sites) == (STRAIGHT, ["S", "T"])


def test_a_long_table_of_numbers_with_an_index_is_not_wide(read):
    text = ",p,q,km;0,1,1,1;1,1,2,2;2,2,1,3;3,2,2,4"
    with pytest.raises(InputError, match="--matrix-demand"):
        read(text)
    assert read(text, matrix_demand="p", matrix_site="q").grid == STRAIGHT


@pytest.mark.parametrize("value", ["Distance", "km"])
@pytest.mark.parametrize("left", ["F,a,7;F,b,7;G,a,7;G,b,7", "F,a,7;F,b,7;,,;,,"])
def test_tables_side_by_side(read, form, left, value):
    right = ["S,a,1", "T,a,2", "S,b,3", "T,b,4"]
    text = f"Works,Buyer,Distance,,Hub,Outlet,{value};"
    text += ";".join(f"{one},,{other}" for one, other in zip(left.split(";"), right, strict=True))
    found = read(text, form=form, matrix_demand="Outlet", matrix_site="Hub")
    assert (found.grid, found.said) == (STRAIGHT, "")
    assert read(text, form=form, matrix_demand="Buyer", matrix_site="Works").grid[0][0] == 7
    assert read(text, PLACES, "id;S;T", form).grid == STRAIGHT
    with pytest.raises(InputError, match="side by side"):
        read(text, form=form)


def test_wide_tables_side_by_side(read):
    text = "Customer,S,T,,Shop,S,T;1,7,7,,1,1,2;2,7,7,,2,3,4"
    with pytest.raises(InputError, match="side by side"):
        read(text)
    found = read(text, matrix_demand="Shop")
    assert (found.grid, found.sites) == (STRAIGHT, ["S", "T"])


def test_an_empty_column_within_one_table(read):
    assert read("customer,S,,T,U;a,1,,2,3").grid == [[1, 2, 3]]
    assert read("customer,depot,,km;a,S,,1").grid == [[1]]


def test_tables_that_touch(read):
    text = "Works,Buyer,Distance,Hub,Outlet,Distance;F,a,7,S,a,1;,,,S,b,3"
    found = read(text, matrix_demand="Outlet", matrix_site="Hub")
    assert found.grid == [[1], [3]]
    assert '"Distance (2)" was taken' in found.said
    assert read(text, matrix_demand="Buyer", matrix_site="Works").grid == [[7]]
    assert read(text, matrix_demand="Outlet", matrix_site="Hub", matrix_value="Distance (2)").grid == [
        [1],
        [3],
    ]
    assert read(text, matrix_demand="Buyer", matrix_site="Works", matrix_value="Distance").grid == [[7]]


@pytest.mark.parametrize(
    "text", ["A,B,Distance,Hub,Shop,km;F,a,7,S,x,1", "Hub,Shop,km,A,B,Distance;S,x,1,F,a,7"]
)
def test_the_distances_of_a_table_that_touches_are_told(read, text):
    named = {"matrix_demand": "Shop", "matrix_site": "Hub"}
    assert '"km" is nearer to the ids' in read(text, **named).said
    found = read(text, **named, matrix_value="km")
    assert (found.grid, found.said) == ([[1]], "")


def test_wide_tables_that_touch_are_parted_as_advised(read):
    with pytest.raises(InputError, match="put an empty column between them"):
        read("customer,S,T,customer,S,T;a,7,7,a,1,2;b,7,7,b,3,4")
    text = "customer,S,T,,customer,S,T;a,7,7,,a,1,2;b,7,7,,b,3,4"
    assert read(text, matrix_demand="customer (2)").grid == STRAIGHT


def test_a_column_with_no_header_is_no_site(read):
    with pytest.raises(InputError, match="has no header"):
        read("customer,S,,T;a,1,2,3")


def test_a_doubtful_column_of_values_is_told(read):
    assert 'took "tonnes" for the distances' in read("customer,depot,tonnes;a,S,1").said
    assert read("customer,depot,weight;a,S,5").grid == [[5]]
    assert 'For "minutes"' in read("customer,depot,distance,minutes;a,S,1,2", distance_unit="min").said
