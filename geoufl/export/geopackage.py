"""plan.gpkg: the whole plan as layers, with default styles for QGIS."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from numpy.typing import NDArray
from pyogrio.raw import write_arrow

from geoufl.cartography.bands import Bands, distance_bands
from geoufl.cartography.sides import Sides
from geoufl.export.cells import LINES_IN_A_BATCH, TEXT, batches, plain_column
from geoufl.export.class_styles import demand_styles, zone_styles
from geoufl.export.gdal_writing import GEOPACKAGE_OPTIONS, gdal_path
from geoufl.export.great_circles import rounded
from geoufl.export.link_lines import flow_lines, link_lines
from geoufl.export.projection import WGS84, Projection
from geoufl.export.wkb import WKB, lines_wkb, points_wkb, polygons_wkb, rings_wkb
from geoufl.inputs.footprints import Footprints
from geoufl.messages.plan_figures import covering_distance
from geoufl.messages.progress import Progress
from geoufl.messages.units import LABELS
from geoufl.numerics.arraytypes import Shapes
from geoufl.storage.checksums import settle_header
from geoufl.tables import PlanTables

_FORMAT_VERSION = 1
# GDAL takes a column with one of these names for the key or the geometry.
_RESERVED = ("", "fid", "geom", "ogc_fid", "wkb_geometry")
# SQLite holds 2,000 columns, of which the key and the geometry are two.
_MOST_COLUMNS = 1998
# GDAL lets no other thread run while it indexes a layer, so a status would not be shown. This takes seconds.
_SLOW_TO_INDEX = 2_000_000
# The demand's columns that its shapes repeat.
_OF_SHAPES = (
    "demand_id",
    "name",
    "weight",
    "zone",
    "site_id",
    "distance",
    "baseline_site_id",
    "baseline_distance",
)


class _Layer(NamedTuple):
    name: str
    description: str
    geometry_type: str
    frame: pd.DataFrame
    ours: int
    """How many columns come before the user's own."""
    sites: NDArray[Any] | None
    """For each row, the position of the site whose colour it has, or -1. None if no row has a site."""
    shapes: Callable[[slice], pa.Array]
    """As well-known binary."""
    most_rows: int | None = None
    styles: dict[str, str] | None = None
    """By name. The first is the default, and takes the layer's name. None for the file of that name."""


def write_geopackage(path: Path, tables: PlanTables, areas: Shapes, sides: Sides, progress: Progress) -> None:
    """`areas` are the plan's `service_areas`, and `sides` its `coloured_sides`."""
    layers, colours = _layers(tables, areas), _site_colours(tables, sides)
    metadata = {"GEOUFL_FORMAT_VERSION": str(_FORMAT_VERSION)}
    if unit := tables.summary["distance_unit"]:  # A matrix need not name its unit.
        metadata["DISTANCE_UNIT"] = _storable(unit)
    metadata |= {name.upper(): tables.summary[name] for name in LABELS if name in tables.summary}
    if credits := tables.summary["credits"]:
        metadata["ATTRIBUTION"] = _storable("; ".join(credits))
    with gdal_path(path) as target:
        for layer in layers:
            _write_layer(target, layer, colours, metadata, tables.output_crs, progress)
    try:
        _write_styles(path, layers, are_drawn="drawn_candidates" in tables.summary)
    except sqlite3.Error as error:
        raise OSError(str(error)) from error
    settle_header(path)


def _site_colours(tables: PlanTables, sides: Sides) -> pa.Array:
    """For each candidate its colour on the map, null if it is closed; and a last null, for no site."""
    _, (plan, *_) = sides
    colours = np.full(len(tables.candidates) + 1, None)
    colours[plan.sites.index] = plan.sites["colour"]
    return pa.array(colours, TEXT)


def _layers(tables: PlanTables, areas: Shapes) -> list[_Layer]:
    has_area, bands, covered = ~shapely.is_empty(areas), distance_bands(tables), _covered(tables)
    # A column of the user's own keeps the name.
    is_free = "covered" not in map(str.casefold, tables.demand.columns)
    return [
        _Layer(
            "sites",
            "Every candidate site, open or not.",
            "Point",
            tables.candidates,
            tables.site_column_count,
            np.arange(len(tables.candidates)),
            lambda rows: points_wkb(rounded(tables.site_locations[rows])),
        ),
        _Layer(
            "demand",
            "Every demand point, with its first site.",
            "Point",
            tables.demand.assign(**covered) if is_free else tables.demand,
            tables.demand_column_count,
            tables.first_sites,
            lambda rows: points_wkb(rounded(tables.demand_locations[rows])),
            styles=demand_styles(tables, bands, are_shapes=False),
        ),
        _Layer(
            "assignments",
            "A line for each link between a site and a demand point.",
            "MultiLineString",
            tables.named_assignments,
            tables.named_assignments.shape[1],
            tables.link_sites,
            lambda rows: lines_wkb(link_lines(tables, rows)),
            None if tables.routes is None else LINES_IN_A_BATCH,
        ),
        _Layer(
            "service_areas",
            "The land about the demand that each open site serves first. A drawing, not an isochrone.",
            "MultiPolygon",
            tables.open_sites()[0][has_area],
            tables.site_column_count - 1,
            np.flatnonzero(tables.candidates["open"])[has_area],
            lambda rows: pa.array(shapely.to_wkb(areas[has_area][rows]), WKB),
        ),
        *_supply_layers(tables),
        *_ground_layers(tables, bands, covered),
    ]


def _covered(tables: PlanTables) -> dict[str, Any]:
    within = covering_distance(tables.summary)
    return {} if within is None else {"covered": tables.demand["distance"] <= within}


def _ground_layers(tables: PlanTables, bands: Bands, covered: dict[str, Any]) -> Iterator[_Layer]:
    if (footprints := tables.footprints) is not None:
        frame = tables.demand.iloc[:, : tables.demand_column_count].filter(_OF_SHAPES).assign(**covered)
        styles = demand_styles(tables, bands, are_shapes=True)
        yield _Layer(
            "demand_shapes",
            "The demand as the polygons or cells that it came as.",
            "MultiPolygon",
            frame,
            frame.shape[1],
            tables.first_sites,
            lambda rows: _footprints_wkb(footprints.take(rows)),
            styles={"by distance": styles["by distance"]} | styles,
        )
    if (reached := tables.isochrones) is not None:
        frame = tables.open_sites()[0][["site_id", "name"]].assign(within=tables.summary["within"])
        yield _Layer(
            "isochrones",
            "The land that is within reach of each open site by road.",
            "MultiPolygon",
            frame,
            frame.shape[1],
            np.flatnonzero(tables.candidates["open"]),
            lambda rows: polygons_wkb(reached[rows]),
        )
    if tables.zones is not None and (outlines := tables.zone_shapes) is not None:
        yield _Layer(
            "zones",
            "How well each zone is served.",
            "MultiPolygon",
            tables.zones,
            tables.zones.shape[1],
            None,
            lambda rows: polygons_wkb(outlines[rows]),
            styles=zone_styles(tables, bands),
        )


def _footprints_wkb(footprints: Footprints) -> pa.Array:
    rings = footprints.cell_rings()
    if not (is_other := np.isnan(rings[:, 0, 0])).any():
        return rings_wkb(rings)
    return pc.replace_with_mask(
        rings_wkb(rings), pa.array(is_other), polygons_wkb(footprints.take(is_other).shapes())
    )


def _supply_layers(tables: PlanTables) -> list[_Layer]:
    if tables.suppliers is None or tables.flows is None or not tables.draws_supply:
        return []
    return [
        _Layer(
            "supply",
            "Every supplier, used or not.",
            "Point",
            tables.suppliers,
            tables.supplier_column_count,
            None,
            lambda rows: points_wkb(rounded(tables.supplier_locations[rows])),
        ),
        _Layer(
            "flows",
            "A line for each product that a supplier ships to a site.",
            "MultiLineString",
            tables.flows,
            tables.flows.shape[1],
            tables.flow_sites,
            lambda rows: lines_wkb(flow_lines(tables, rows)),
        ),
    ]


def _write_layer(
    path: Path,
    layer: _Layer,
    colours: pa.Array,
    metadata: dict[str, str],
    crs: str | None,
    progress: Progress,
) -> None:
    names = [str(name) for name in layer.frame.columns]
    columns = [_without_nul(plain_column(column)) for _, column in layer.frame.items()]
    if layer.sites is not None:
        names.insert(layer.ours, "site_colour")
        columns.insert(layer.ours, colours.take(layer.sites % len(colours)))
    table = pa.table(columns[:_MOST_COLUMNS], names=_distinct(names[:_MOST_COLUMNS]))
    description = layer.description
    if len(names) > _MOST_COLUMNS:
        description += f" The last {len(names) - _MOST_COLUMNS:,} columns did not fit in a GeoPackage."
    schema = table.schema.append(pa.field("geom", WKB))
    part = f"{path.name}, {layer.name}"
    failures: list[BaseException] = []
    projection = Projection(crs) if crs else None
    most_rows = LINES_IN_A_BATCH if projection else layer.most_rows  # Long lines gain many vertices.

    def pieces() -> Iterator[pa.RecordBatch]:
        try:
            for rows in batches(len(table), most_rows, progress, part):
                shapes = projection.of_shapes(layer.shapes(rows)) if projection else layer.shapes(rows)
                yield from table[rows].append_column("geom", shapes).to_batches()
            if len(table) >= _SLOW_TO_INDEX:
                progress.notice(f"Indexing {part}")
        except (Exception, KeyboardInterrupt) as failure:  # Raised through GDAL, it would lose its type.
            failures.append(failure)

    write_arrow(
        pa.RecordBatchReader.from_batches(schema, pieces()),
        path,
        layer=layer.name,
        driver="GPKG",
        geometry_name="geom",
        geometry_type=layer.geometry_type,
        crs=crs or WGS84,
        dataset_metadata=metadata,
        layer_metadata=metadata,
        dataset_options=GEOPACKAGE_OPTIONS,
        layer_options={"DESCRIPTION": " ".join([description, metadata.get("ATTRIBUTION", "")]).strip()},
    )
    if failures:
        raise failures[0]


def _distinct(names: list[str]) -> list[str]:
    taken, distinct = set(_RESERVED), []
    for name in map(_storable, names):
        while name.casefold() in taken:
            name = f"input_{name}"
        taken.add(name.casefold())
        distinct.append(name)
    return distinct


def _storable(text: str) -> str:
    """GDAL would end the text at a NUL."""
    return text.encode(errors="backslashreplace").decode().replace("\0", "\ufffd")


def _without_nul(column: pa.Array) -> pa.Array:
    return pc.replace_substring(column, "\0", "\ufffd") if column.type == TEXT else column


def _write_styles(path: Path, layers: list[_Layer], *, are_drawn: bool) -> None:
    """They read the sites' colours and labels from the columns."""
    styles = files("geoufl.export") / "styles"
    with closing(sqlite3.connect(path)) as database, database:
        database.executescript((styles / "layer_styles.sql").read_text(encoding="utf-8"))
        for layer in layers:
            has_backups = layer.name == "assignments" and "rank" in layer.frame
            style = styles / ("ranked_assignments.qml" if has_backups else f"{layer.name}.qml")
            named = layer.styles or {"": style.read_text(encoding="utf-8")}
            if (
                are_drawn and layer.name == "sites"
            ):  # The closed ones would hide the demand that they stand on.
                named[""] = named[""].replace('label="Not chosen"', 'label="Not chosen" checkstate="0"')
            database.executemany(
                "INSERT INTO layer_styles (f_table_name, styleName, styleQML, description, useAsDefault) "
                "VALUES (?,?,?,?,?)",
                [
                    (layer.name, name if place else layer.name, text, layer.description, not place)
                    for place, (name, text) in enumerate(named.items())
                ],
            )
