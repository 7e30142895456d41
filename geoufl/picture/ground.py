"""What lies under the plan: the page's outlines, or the streets of a plan by road."""

import numpy as np
import shapely

from geoufl.maps.backdrop import load_outlines
from geoufl.maps.page_colours import page_colour
from geoufl.maps.streets import street_lines
from geoufl.numerics.arraytypes import Shapes
from geoufl.picture.sheet import Sheet, shifted
from geoufl.roads.network import Network

# In a view of fewer degrees the outlines are visibly out, and would put streets, or a town, in the sea.
_PLAIN_WITH_STREETS, _PLAIN = 2.0, 0.5
# In a view of more degrees, states are only clutter.
_STATES_UP_TO = 150
_STREETS = (("street", 0.55), ("road", 0.9), ("highway", 1.3))


def draw_ground(sheet: Sheet, network: Network | None) -> Shapes | None:
    """Returns the land, unless all is drawn as land."""
    view = sheet.view
    is_plain = view.east - view.west < (_PLAIN if network is None else _PLAIN_WITH_STREETS)
    sheet.axes.set_facecolor(page_colour("land" if is_plain else "sea"))
    if network is not None:
        for lines, (colour, width) in zip(street_lines(network, sheet.frame), _STREETS, strict=True):
            sheet.trace(lines, page_colour(colour), width, zorder=0.5)
    if is_plain:
        return None
    outlines = {name: _in_view(sheet, shapes) for name, shapes in load_outlines().items()}
    coast = page_colour("coast")
    # The land is painted over the inner half of its edge, which hides the cut at the antimeridian.
    sheet.fill(outlines["land"], "none", coast, 1.1, zorder=0.1)
    sheet.fill(outlines["land"], page_colour("land"), page_colour("land"), 0.3, zorder=0.1)
    if view.east - view.west < _STATES_UP_TO:
        sheet.trace(outlines["states"], page_colour("state"), 0.5, zorder=0.2)
    sheet.fill(outlines["lakes"], page_colour("sea"), coast, 0.3, zorder=0.3)
    sheet.trace(outlines["borders"], page_colour("border"), 0.45, zorder=0.4)
    return outlines["land"]


def _in_view(sheet: Sheet, shapes: Shapes) -> Shapes:
    """Those that reach into the view, in no more detail than shows."""
    view, detail, found = sheet.view, sheet.degrees_per_point / 8, []
    west, south, east, north = shapely.bounds(shapes).T
    is_seen = (north > view.south) & (south < view.north) & (east - west + north - south > 12 * detail)
    for turn in sheet.turns:
        near = shapes[is_seen & (east + turn > view.west) & (west + turn < view.east)]
        found.append(shifted(shapely.simplify(near, detail, preserve_topology=False), turn))
    return np.concatenate(found)
