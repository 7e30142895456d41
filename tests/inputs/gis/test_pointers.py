"""A file that points at another file or a server is never followed there."""

import sqlite3
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from tests.inputs.gis.samples import SUFFIXES, TOWNS, saved, zipped
from tests.inputs.gis.test_kml import kml, place
from tests.inputs.shortcuts import demand, refusal


@pytest.fixture(scope="module")
def address():
    asked = []

    class Recorder(BaseHTTPRequestHandler):
        def log_message(self, *words):
            asked.append(words)

    with HTTPServer(("127.0.0.1", 0), Recorder) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/towns"
        server.shutdown()
    assert asked == []


@pytest.mark.parametrize("suffix", sorted(set(SUFFIXES) - {".gdb"}))
def test_a_vrt_under_another_suffix(tmp_path, write, suffix):
    other = saved(tmp_path / "other.geojson")
    link = f'<OGRVRTLayer name="other"><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>'
    path = write(f"<OGRVRTDataSource>{link}</OGRVRTDataSource>", f"towns{suffix}")
    for source in (path, zipped(tmp_path / "a.zip", {path.name: path.read_bytes()})):
        assert "though it is named like one" in refusal(demand, source)


@pytest.mark.parametrize("key", ["crs", "CRS", "\\u0063rs"])
def test_a_linked_crs(write, address, key):
    link = f'{{"{key}": {{"properties": {{"a": {{}}, "href": "{address}"}}, "type": "link"}},'
    assert "not followed" in refusal(demand, write(link + TOWNS.to_json()[1:], "a.geojson"))


def test_kml_links_and_entities(write, address):
    link = f"<NetworkLink><Link><href>{address}</href></Link></NetworkLink>"
    assert "only network links" in refusal(demand, write(kml(link), "a.kml"))
    assert "were not followed" in demand(write(kml(link, place("a")), "a.kml")).warnings[0]
    for doctype in (f'[<!ENTITY a SYSTEM "{address}">]', '[<!ENTITY a "aaaa">]', f'SYSTEM "{address}"'):
        assert "XML entities" in refusal(
            demand, write(f"<!DOCTYPE kml {doctype}>" + kml(place("&a;")), "a.kml")
        )


def test_mapinfo_tables_over_other_files(tmp_path, write):
    own = saved(tmp_path / "other.tab").read_text()
    for text in (
        own.replace("Definition Table", f'Definition Table\n File "{tmp_path}/other.dat"'),
        '!Table\n!Version 100\nOpen Table "other" Hide\nCreate View towns As\n',
        own + 'begin_metadata\n"\\IsSeamless" = "TRUE"\nend_metadata\n',
    ):
        assert "not followed" in refusal(demand, write(text, "towns.tab"))


def test_a_geopackage_with_a_table_over_another_file(tmp_path):
    sql = f"CREATE VIRTUAL TABLE v USING VirtualOGR('{saved(tmp_path / 'other.shp')}')"
    with closing(sqlite3.connect(saved(tmp_path / "a.gpkg"), isolation_level=None)) as database:
        database.execute("PRAGMA writable_schema=ON")
        database.execute("INSERT INTO sqlite_master VALUES ('table', 'v', 'v', 0, ?)", [sql])
    assert "not followed" in refusal(demand, tmp_path / "a.gpkg")
