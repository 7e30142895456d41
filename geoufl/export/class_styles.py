"""The QGIS styles whose classes depend on the plan: those of the demand and of the zones."""

from collections.abc import Sequence
from typing import NamedTuple
from uuid import UUID
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from geoufl.cartography.bands import CHANGE_COLOURS, CHANGE_LABELS, SAME_SHARE, Bands, ramp
from geoufl.messages.plan_figures import covering_distance, within_words
from geoufl.numerics.arraytypes import Floats
from geoufl.tables import PlanTables

_SHARES = (0.0, 0.2, 0.4, 0.6, 0.8)
_SHARE_COLOURS = ("#d95f02", "#f7f1e3", "#4393c3")
# In millimetres: the least and the most that a mark measures. Its area follows the weight.
_DOT, _CROSS = (0.9, 4.0), (1.4, 5.0)
# Beyond so many points the dots shrink, or they would hide each other.
_CROWD = 300


class _Class(NamedTuple):
    label: str
    filter: str
    colour: str | None
    """None for that of the row's site."""


def demand_styles(tables: PlanTables, bands: Bands, *, are_shapes: bool) -> dict[str, str]:
    """By name."""
    styles = {
        "by site": [_Class("Served", '"site_id" IS NOT NULL', None)],
        "by distance": _in_bands("distance", bands),
    }
    if tables.baseline_sites is not None:
        now, was = (f'coalesce("{name}", 1e300)' for name in ("distance", "baseline_distance"))
        better, worse = f"{now} < {was} * {1 - SAME_SHARE}", f"{was} < {now} * {1 - SAME_SHARE}"
        filters = better, f"NOT ({better} OR {worse})", worse
        styles["against today"] = list(map(_Class, CHANGE_LABELS, filters, CHANGE_COLOURS))
        styles["by distance today"] = _in_bands("baseline_distance", bands)
    weights, written = tables.demand["weight"].to_numpy(), {}
    for name, classes in styles.items():
        unserved = '"baseline_site_id" IS NULL' if name == "by distance today" else '"site_id" IS NULL'
        rules = [(each, _fill(each.colour) if are_shapes else _dot(each.colour, weights)) for each in classes]
        mark = _fill("#000000", style="diagonal_x") if are_shapes else _cross(weights)
        written[name] = tostring(_style([*rules, (_Class("Unserved", unserved, None), mark)]), "unicode")
    return written


def zone_styles(tables: PlanTables, bands: Bands) -> dict[str, str]:
    """Likewise. The first is only the borders, so that it hides nothing."""
    styles = {"borders": [_Class("Zone", "", None)]}
    for prefix, when in (("", ""), ("baseline_", " today"))[: 1 + (tables.baseline_sites is not None)]:
        if (within := covering_distance(tables.summary)) is not None:
            words = within_words(tables.summary, within)
            styles[f"by share covered{when}"] = [
                _Class(
                    f"{low:.0%} to {low + _SHARES[1]:.0%} {words}",
                    f'min(floor("{prefix}covered_share" * {len(_SHARES)}), {len(_SHARES) - 1}) = {place}'
                    f' AND "{prefix}covered_share" IS NOT NULL',
                    colour,
                )
                for place, (low, colour) in enumerate(
                    zip(_SHARES, ramp(_SHARE_COLOURS, len(_SHARES)), strict=True)
                )
            ]
        styles[f"by mean distance{when}"] = _in_bands(f"{prefix}mean_distance", bands)
    return {name: tostring(_zone_style(classes), "unicode") for name, classes in styles.items()}


def _in_bands(column: str, bands: Bands) -> list[_Class]:
    lows = [f'"{column}" >= 0', *(f'"{column}" > {edge!r}' for edge in bands.edges)]
    highs = [*(f' AND "{column}" <= {edge!r}' for edge in bands.edges), ""]
    return list(map(_Class, bands.labels, map(str.__add__, lows, highs), bands.colours))


def _zone_style(classes: Sequence[_Class]) -> Element:
    border = {"outline_style": "solid", "outline_color": "#46505a", "outline_width": "0.3"}
    style = _style(
        [
            (each, _fill(each.colour or "#000000", style="solid" if each.colour else "no", **border))
            for each in classes
        ]
    )
    style.set("labelsEnabled", "1")
    settings = SubElement(SubElement(style, "labeling", type="simple"), "settings")
    text = SubElement(
        settings, "text-style", fieldName="zone", fontSize="8", fontItalic="1", textColor="70,80,90,255"
    )
    SubElement(text, "text-buffer", bufferDraw="1", bufferSize="0.6", bufferColor="255,255,255,255")
    SubElement(settings, "placement", placement="4", priority="3")
    SubElement(settings, "rendering", drawLabels="1", obstacle="0")
    return style


def _style(rules: Sequence[tuple[_Class, Element]]) -> Element:
    style = Element("qgis", version="3.22.0", styleCategories="Symbology|Labeling", labelsEnabled="0")
    renderer = SubElement(style, "renderer-v2", type="RuleRenderer")
    listed, symbols = SubElement(renderer, "rules", key=f"{{{UUID(int=1)}}}"), SubElement(renderer, "symbols")
    for place, (each, symbol) in enumerate(rules):
        key = f"{{{UUID(int=place + 2)}}}"
        label = "".join(filter(str.isprintable, each.label))  # A matrix's unit is the user's text.
        SubElement(listed, "rule", key=key, symbol=str(place), label=label, filter=each.filter)
        symbol.set("name", str(place))
        symbol[0].set("pass", str(place))  # The badly served are drawn on top.
        symbols.append(symbol)
    return style


def _fill(colour: str | None, **options: str) -> Element:
    return _symbol("fill", colour, {"style": "solid", "outline_style": "no"} | options, {})


def _dot(colour: str | None, weights: Floats) -> Element:
    least, most = _DOT
    most = max(most * min((_CROWD / len(weights)) ** 0.3, 1), least)
    return _mark(colour, {"name": "circle", "outline_style": "no"}, weights, (least, most))


def _cross(weights: Floats) -> Element:
    return _mark(
        "#000000", {"name": "cross2", "outline_color": "#000000", "outline_width": "0.3"}, weights, _CROSS
    )


def _mark(
    colour: str | None, options: dict[str, str], weights: Floats, sizes: tuple[float, float]
) -> Element:
    size = f'max({sizes[0]}, {sizes[1]:.2f} * sqrt("weight" / {float(weights.max())!r}))'
    return _symbol(
        "marker", colour, options | {"size": str(1.3 * sizes[0])}, {"size": size} if np.ptp(weights) else {}
    )


def _symbol(kind: str, colour: str | None, options: dict[str, str], expressions: dict[str, str]) -> Element:
    symbol = Element("symbol", type=kind, alpha="0.85", clip_to_extent="1")
    layer = SubElement(symbol, "layer", {"class": f"Simple{kind.capitalize()}", "enabled": "1"})
    _add_map(layer, options | {"color": colour or "#0072b2"})
    collection = _add_map(SubElement(layer, "data_defined_properties"), {"type": "collection"})
    properties = _add_map(collection, {}, name="properties")
    for name, expression in (expressions | ({} if colour else {"fillColor": "site_colour"})).items():
        defined = _add_map(properties, {"expression": expression}, name=name)
        SubElement(defined, "Option", name="active", type="bool", value="true")
        SubElement(defined, "Option", name="type", type="int", value="3")
    return symbol


def _add_map(parent: Element, texts: dict[str, str], **attributes: str) -> Element:
    added = SubElement(parent, "Option", attributes, type="Map")
    for name, value in texts.items():
        SubElement(added, "Option", name=name, type="QString", value=value)
    return added
