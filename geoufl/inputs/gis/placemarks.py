"""The attributes and the shape of one KML placemark."""

import html
import re
from xml.etree.ElementTree import Element

import shapely
from shapely.errors import ShapelyError

_ROW = re.compile(r"<tr\b[^<>]*>", re.IGNORECASE)
_ROW_END = re.compile(r"</t(?:r|able)\b", re.IGNORECASE)
_CELL = re.compile(r"<t[dh]\b[^<>]*>", re.IGNORECASE)
_TAG = re.compile(r"<[^<>]*>")
_LOOSE_COMMA = re.compile(r" ?, ?")
_SHAPES = ("Point", "LineString", "LinearRing", "Polygon", "MultiGeometry", "Track", "MultiTrack", "Model")
_MULTIPLES = {
    "Point": shapely.MultiPoint,
    "LineString": shapely.MultiLineString,
    "Polygon": shapely.MultiPolygon,
}


def attributes_of(placemark: Element) -> dict[str, str]:
    found = {}
    for data in placemark.iterfind("ExtendedData//*"):
        if data.tag in ("Data", "SimpleData") and (name := data.get("name")):
            found[name] = (data.findtext("value") or data.text or "").strip()
    description = placemark.findtext("description", "").strip()
    tabled = _table_in(description)
    if description and not tabled:
        found.setdefault("description", description)
    if address := placemark.findtext("address", "").strip():
        found.setdefault("address", address)
    # Where both are there, the description only repeats the data for display.
    return found or tabled if placemark.find("ExtendedData/*") is not None else tabled | found


def _table_in(description: str) -> dict[str, str]:
    """ArcGIS keeps attributes only as the two-cell rows of an HTML table."""
    found = {}
    for row in _ROW.split(description)[1:]:
        cells = _CELL.split(_ROW_END.split(row)[0])[1:]
        if len(cells) == 2:
            name, value = (html.unescape(_TAG.sub("", cell)).strip() for cell in cells)
            if name and (name, value) != ("Field Name", "Field Value"):
                found[name.removesuffix(":")] = "" if value.lower() == "<null>" else value
    return found


def shape_of(placemark: Element) -> shapely.Geometry | None:
    """None if it has none, or one that cannot be built."""
    try:
        return _together(_parts(placemark))
    except (ValueError, IndexError, ShapelyError):
        return None


def _together(parts: list[shapely.Geometry]) -> shapely.Geometry | None:
    if len(parts) <= 1:
        return parts[0] if parts else None
    kinds = {part.geom_type for part in parts}
    return (_MULTIPLES[kinds.pop()] if len(kinds) == 1 else shapely.GeometryCollection)(parts)


def _parts(parent: Element) -> list[shapely.Geometry]:
    parts = []
    for element in parent:
        if element.tag in ("MultiGeometry", "MultiTrack"):
            parts += _parts(element)
        elif element.tag in _SHAPES:
            parts.append(_part(element))
    return parts


def _part(element: Element) -> shapely.Geometry:
    if element.tag == "Polygon":
        outer = [_vertices(ring) for ring in element.iterfind("outerBoundaryIs/LinearRing")]
        holes = [_vertices(ring) for ring in element.iterfind("innerBoundaryIs/LinearRing")]
        return shapely.Polygon(outer[0], holes)
    if element.tag == "Model":
        return shapely.Point([float(element.findtext(f"*/{axis}", "")) for axis in ("longitude", "latitude")])
    if element.tag == "Track":
        vertices = [_pair((coord.text or "").split()) for coord in element.iterfind("coord")]
    else:
        vertices = _vertices(element)
    return shapely.Point(vertices[0]) if len(vertices) <= 1 else shapely.LineString(vertices)


def _vertices(element: Element) -> list[tuple[float, float]]:
    text = _LOOSE_COMMA.sub(",", " ".join(element.findtext("coordinates", "").split()))
    return [_pair(vertex.split(",")) for vertex in text.split()]


def _pair(numbers: list[str]) -> tuple[float, float]:
    if len(numbers) > 3:
        raise ValueError("decimal commas cannot be told from separators")
    return float(numbers[0]), float(numbers[1])
