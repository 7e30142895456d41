import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pytest

import geoufl
from geoufl.cli import run
from geoufl.inputs.gazetteer import postcode_files, prepared
from tests.inputs.shortcuts import demand, refusal

POSTCODES = (
    "DE\t01067\tDresden\tSachsen\tSN\t\t00\tDresden\t14612\t51.05\t13.72\t4\n"
    "DE\t10115\tBerlin\tBerlin\tBE\t\t00\tBerlin\t11000\t52.5\t13.3\t\n"
    'DE\t10115\t"Mitte"\tBerlin\tBE\t\t00\tBerlin\t11000\t52.5\t13.5\t6\n'
)
GERMAN = pd.DataFrame({"PLZ": ["1067", "D-10115", "99999"], "Ort": ["", "", "Münster, NRW"]})


def zipped(text):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("readme.txt", "The fields are...")
        archive.writestr("DE.txt", text)
    return content.getvalue()


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def server():
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            own.asked.append(self.path)
            self.send_response(200 if self.path == "/zip/DE.zip" else 404)
            self.end_headers()
            self.wfile.write(own.reply)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as own:
        own.asked, own.reply = [], zipped(POSTCODES)
        own.settings = {"postcodes_url": f"http://127.0.0.1:{own.server_port}/zip/"}
        threading.Thread(target=own.serve_forever, args=(0.01,)).start()
        yield own
        own.shutdown()


def assert_german(points):
    assert points.locations[:2].ravel() == pytest.approx([13.72, 51.05, 13.4, 52.5], abs=1e-3)
    labels = ["01067 Dresden, DE", "10115 Berlin, DE", "Münster, NW, DE"]
    assert points.own_columns["matched_place"].tolist() == labels


def test_postcode_files_are_read_as_they_come():
    Path("DE.txt").write_text(POSTCODES)
    Path("DE.zip").write_bytes(zipped(POSTCODES))
    for name in ("DE.txt", "DE.zip"):
        assert_german(demand(GERMAN, demand_lookup=name))
    Path("DE.txt").write_text(POSTCODES + "DE\t10117\tBer")
    assert "is damaged" in refusal(demand, GERMAN, demand_lookup="DE.txt")
    Path("GB.txt").write_text("GB\tSW1A\tLondon\tEngland\tENG\t\t\t\t\t51.5\t-0.14\t4\n")
    assert len(demand(pd.DataFrame({"postcode": ["SW1A 1AA", "sw1a2aa"]}), demand_lookup="GB.txt")) == 2


def test_postcodes_are_downloaded_once(server):
    for _ in range(2):
        assert_german(demand(GERMAN, demand_lookup="postcodes:de", **server.settings))
    assert server.asked == ["/zip/DE.zip"]


def test_a_bad_download_is_refused_and_not_kept(server, monkeypatch, user_cache):
    assert "no postcodes for ZZ" in refusal(demand, GERMAN, demand_lookup="postcodes:ZZ", **server.settings)
    settings = {"demand_lookup": "postcodes:DE", **server.settings}
    for reply in (b"<html>", server.reply[:-40], zipped(POSTCODES.replace("DE", "AT"))):
        server.reply = reply
        assert "is not the postcodes of DE" in refusal(demand, GERMAN, **settings)
    monkeypatch.setattr(postcode_files, "LARGEST_FILE_BYTES", 100)
    assert "too large" in refusal(demand, GERMAN, **settings)
    assert not list(user_cache.rglob("*.zip"))


def test_a_plan_outlives_its_download(server):
    GERMAN.to_csv("orders.csv", index=False)
    settings = {"demand_lookup": "postcodes:DE", "count": 1, "formats": "csv", **server.settings}
    first = geoufl.plan(demand="orders.csv", out="plan", **settings)
    server.reply = zipped(POSTCODES.replace("51.05", "50"))
    assert run(["verify", "plan", "--cache-dir", "empty"]) == 0
    assert geoufl.plan(scenario="plan/scenario.toml", cache_dir="empty").total_cost == first.total_cost
    GERMAN.assign(lon=[8, 9, 10], lat=50).to_csv("orders.csv", index=False)
    geoufl.plan(demand="orders.csv", out="located", cache_dir="empty", **settings)
    assert run(["verify", "located"]) == 0
    assert len(server.asked) == 1


def test_a_plan_outlives_the_gazetteer(monkeypatch, capsys):
    with pd.ExcelWriter("book.xlsx") as book:
        pd.DataFrame({"note": ["From the ledger"], "by": ["Al"]}).to_excel(
            book, sheet_name="Notes", index=False
        )
        orders = pd.DataFrame({"zip": [2134, 60601, 75201, 99999], "weight": [4, 3, 2, 1]})
        orders.to_excel(book, sheet_name="Orders", index=False)
    Path("sites.csv").write_text("id,zip\nA,10001\nB,63101\n")
    Path("more.csv").write_text("id,lon,lat\nC,-100,40\nD,,\nE,-90,30\n")
    Path("today.csv").write_text("id,zip\nT,80202\n")
    Path("plants.csv").write_text("id,zip\nP,77002\n")
    settings = {"demand": "book.xlsx", "sites": ["sites.csv", "more.csv"], "baseline_sites": "today.csv"}
    settings |= {"supply": "plants.csv", "count": 1, "formats": "csv,map"}
    first = geoufl.plan(out="plan", **settings)
    assert (first.summary["placed_share"], first.summary["unplaced_weight"]) == (0.9, 1)
    assert "GeoNames" in Path("plan/map.html").read_text("utf-8")

    codes = prepared.zip_codes(None)
    moved = codes.set_column(codes.column_names.index("lat"), "lat", pc.multiply(codes["lat"], 0.9))
    monkeypatch.setattr(prepared, "zip_codes", lambda _: moved)
    assert geoufl.plan(**settings).total_cost != first.total_cost
    geoufl.Plan.load("plan").save("copy")
    for folder in ("plan", "copy"):
        again = geoufl.plan(scenario=f"{folder}/scenario.toml", out=folder)
        assert again.total_cost == first.total_cost
        assert again.summary["credits"] == first.summary["credits"]
        assert run(["verify", folder]) == 0, capsys.readouterr().out
    Path("plants.csv").write_text("id,zip\nP,77003\n")
    assert "--supply-lookup places" in refusal(geoufl.plan, scenario="plan/scenario.toml")


def test_prepared_data_is_kept_for_each_version(monkeypatch, user_cache):
    made = []

    def make():
        made.append(pa.table({"edition": [len(made)]}))
        return made[-1]

    monkeypatch.setattr(prepared, "_read_zip_codes", make)
    for version, edition in (("1", 0), ("1", 0), ("2", 1)):
        monkeypatch.setattr(prepared, "_loaded", {})
        monkeypatch.setattr(prepared.metadata, "version", lambda _, version=version: version)
        assert prepared.zip_codes(user_cache)["edition"].to_pylist() == [edition]
