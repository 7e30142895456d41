import pytest

from geoufl.cli import run
from geoufl.inputs import labels
from tests.inputs.shortcuts import demand, sites


@pytest.mark.parametrize(
    ("read", "header", "first", "second", "names"),
    [
        (sites, "FID,note,candidate_id", "0,flat,k7", "1,wet,k9", ["k7", "k9"]),
        (sites, "Lot code,owner", "L4,Ann", "L2,Bob", ["L4", "L2"]),
        (demand, "Order No,Customer", "SO1,Acme", "SO2,Bolt", ["Acme", "Bolt"]),
        (demand, "zip_code,pop", "00501,5", "10003,7", ["00501", "10003"]),
        (demand, "id", "A", "A", ["1", "2"]),
        (demand, "name,account", "Ann,K4", ",K5", ["Ann", "K5"]),
        (demand, "kg,date,Firma", "5,1 May,Acme", "7,2 May,Bolt", ["Acme", "Bolt"]),
        (demand, "index,phone number,kind", "0,555,shop", "1,556,shop", ["1", "2"]),
    ],
)
def test_row_numbers_stay_the_ids_and_a_better_column_names_them(write, read, header, first, second, names):
    points = read(write(f"{header},lon,lat\n{first},1,2\n{second},3,4\n"), count=1)
    assert (points.ids.tolist(), points.names.tolist()) == (["1", "2"], names)
    assert set(points.own_columns) == set(header.split(",")) - {"name"}


def test_real_ids_need_no_stand_in(write):
    assert demand(write("id,Customer,lon,lat\nA,Acme,1,2\n")).names.tolist() == ["A"]


def test_a_drawn_site_is_shown_by_the_lookups_key(write, tmp_path, capsys):
    orders = write("Trip_ID,Consignee no,weight\nT1,K30,1\nT2,K10,9\n")
    places = write("no,lon,lat\nK10,1,2\nK30,3,4\n", "places.csv")
    flags = [f"--demand={orders}", f"--demand-lookup={places}", f"--out={tmp_path / 'plan'}"]
    assert run(["plan", *flags, "--count=1", "--formats=csv"]) == 0
    assert "K10" in capsys.readouterr().out
    assert "\n2,K10," in (tmp_path / "plan/sites.csv").read_text(encoding="utf-8")


def test_a_plan_that_was_saved_with_bare_row_numbers_still_verifies(write, tmp_path, monkeypatch):
    flags = ["--demand=" + str(write("Customer,lon,lat\nAcme,1,2\nBolt,3,4\n")), f"--out={tmp_path / 'plan'}"]
    with monkeypatch.context() as earlier:
        earlier.setattr(labels, "_likely_label", lambda *_: None)
        earlier.setattr("geoufl.pipeline.name_sites.with_made_names", lambda sites, *_, **__: sites)
        assert run(["plan", *flags, "--count=1", "--formats=csv"]) == 0
    assert run(["verify", str(tmp_path / "plan")]) == 0
