from tests.inputs.gis.samples import zipped
from tests.inputs.shortcuts import demand, refusal


def place(name, inside="", at="1,2,0"):
    return f"<Placemark><name>{name}</name>{inside}<Point><coordinates>{at}</coordinates></Point></Placemark>"


def folder(name, *inside):
    return f"<Folder><name>{name}</name>{''.join(inside)}</Folder>"


def kml(*inside):
    return f'<kml xsi:schemaLocation="undeclared"><Document>{"".join(inside)}</Document></kml>'


def test_folders_are_layers(write):
    shops = folder("Shops", folder("North", place("a")), folder("South", place("b")))
    path = write(kml(shops, folder("Depots", place("c")), folder("Empty")), "map.kml")
    assert 'from: "North", "South", "Depots". Or give "*"' in refusal(demand, path)
    for layer, names in [("depots", "c"), ("Shops", "ab"), ("*", "abc")]:
        assert demand(path, demand_layer=layer).names.tolist() == list(names)


def test_attributes_in_each_place_that_they_are_kept(tmp_path):
    table = "<table><tr><td>a</td></tr><tr><td><table><TR><th>weight</th><td><b>3</b></td></TR></table>"
    places = [
        place("a", '<ExtendedData><Data name="weight"><value>1</value></Data></ExtendedData>'),
        place(
            "b",
            '<ExtendedData><SchemaData><SimpleData name="weight">2</SimpleData></SchemaData></ExtendedData>',
        ),
        place("c", f"<description><![CDATA[{table}]]></description>", at="\n 5, 6 "),
        place("d", f"<description><![CDATA[{table.replace('3', '&lt;Null&gt;')}]]></description>"),
    ]
    points = demand(zipped(tmp_path / "map.kmz", {"doc.kml": kml(*places), "files/icon.png": "x"}))
    assert (points.numbers["weight"].tolist(), len(points.skipped)) == ([1, 2, 3], 1)
    assert points.locations[2].tolist() == [5, 6]


def test_a_polygon_with_a_hole_and_shapes_that_cannot_be_built(write):
    ring = "<{0}BoundaryIs><LinearRing><coordinates>{1}</coordinates></LinearRing></{0}BoundaryIs>".format
    rings = ring("outer", "0,0 9,0 9,9 0,9") + ring("inner", "1,1 8,1 8,8 1,8 1,1")
    area = f"<Placemark><MultiGeometry><Polygon>{rings}</Polygon></MultiGeometry></Placemark>"
    points = demand(write(kml(area, *[place("a")] * 3, place("b", at=""), place("c", at="1,5,2,5")), "a.kml"))
    assert abs(points.locations[0] - 4.5).max() > 3.5
    assert len(points.skipped) == 2


def test_a_declared_encoding(write):
    text = '\n<?xml version="1.0" encoding="GBK"?>' + kml(place("上海"))
    assert demand(write(text.encode("gbk"), "a.kml")).names.tolist() == ["上海"]
