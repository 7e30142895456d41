import bz2
import gzip

import osmium
import pytest

from geoufl import InputError
from geoufl.roads.osm_files import is_extract, open_extract, reading
from tests.osm_server import bundled_extract

XML = b'<?xml version="1.0"?>\n<!-- a > b -->\n<osm version="0.6"><node id="1" lon="1" lat="2"/></osm>'


def count(path):
    with reading(path):
        return sum(1 for _ in osmium.FileProcessor(open_extract(path)))


@pytest.mark.parametrize("name", ["a.osm", "A.OSM.PBF", "a.osm.gz", "a_osm.pbf", "map", "a.xml", "a.bz2"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress])
def test_the_content_decides_the_format(tmp_path, name, pack):
    (tmp_path / name).write_bytes(pack(XML))
    assert is_extract(tmp_path / name)
    assert count(tmp_path / name) == 1


def test_a_pbf_is_known_under_any_name(tmp_path):
    (tmp_path / "map.osm").write_bytes(bundled_extract().read_bytes())
    assert count(tmp_path / "map.osm") == count(bundled_extract()) > 1000


@pytest.mark.parametrize(
    ("name", "content"), [("a.csv.gz", gzip.compress(b"x,y", mtime=0)), ("a.graphml", b"<graphml>")]
)
def test_other_files_are_not_extracts(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    assert not is_extract(tmp_path / name)
    with pytest.raises(InputError, match="not OpenStreetMap data"):
        open_extract(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("cut.osm.pbf", bundled_extract().read_bytes()[:50_000]),
        ("empty.osm.pbf", b""),
        ("page.osm.pbf", b"<html>Not found</html>"),
        ("page.osm", b"<html>Not found</html>"),
        ("cut.osm", XML[:-8]),
        ("cut.osm.gz", gzip.compress(XML)[:-20]),
        ("cut.osm.bz2", bz2.compress(XML)[:-20]),
        ("id.osm", XML.replace(b'id="1"', b'id="x"')),
        ("place.osm", XML.replace(b'lon="1"', b'lon="x"')),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_file_is_named(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"^{name}: this file is truncated, damaged or not OpenStreetMap"):
        count(tmp_path / name)
