"""The ground that demand stands for, where it came as polygons or as a raster's cells."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from pyproj import Transformer

from geoufl.numerics.antimeridian import in_wgs84, split_at_antimeridian
from geoufl.numerics.arraytypes import Flags, Floats, Ints, Shapes

_POLYGONS = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)
_RING = np.array([[0, 0], [0, 1], [1, 1], [1, 0], [0, 0]])


class Footprints(NamedTuple):
    """Kept as they were read, so that a plan that never draws them pays next to nothing."""

    files: list[tuple[str, Floats | None]]
    """Each file's CRS and, for a raster, the matrix from (column, row, 1) to it."""
    file: Ints
    """For each point, a position in `files`; -1 for a plain point."""
    outlines: pd.DataFrame
    """For each point, a `polygon` as well-known binary, or a cell's `column` and `row`."""

    @classmethod
    def of_shapes(cls, shapes: Shapes, crs: str) -> "Footprints | None":
        if not (is_polygon := np.isin(shapely.get_type_id(shapes), _POLYGONS)).any():
            return None
        polygons = np.full(len(shapes), None)
        polygons[is_polygon] = shapely.to_wkb(shapes[is_polygon], output_dimension=2)
        return cls([(crs, None)], is_polygon.astype(np.int64) - 1, pd.DataFrame({"polygon": polygons}))

    @classmethod
    def of_cells(cls, columns: Ints, rows: Ints, matrix: Floats, crs: str) -> "Footprints":
        return cls(
            [(crs, matrix)], np.zeros(len(rows), np.int64), pd.DataFrame({"column": columns, "row": rows})
        )

    @classmethod
    def joined(cls, parts: Sequence["Footprints | None"], lengths: Sequence[int]) -> "Footprints | None":
        files: list[tuple[str, Floats | None]] = []
        places, outlines = [], []
        for given, length in zip(parts, lengths, strict=True):
            part = given or cls([], np.full(length, -1), pd.DataFrame(index=range(length)))
            places.append(np.where(part.file < 0, -1, part.file + len(files)))
            outlines.append(part.outlines)
            files += part.files
        return cls(files, np.concatenate(places), pd.concat(outlines, ignore_index=True)) if files else None

    def take(self, rows: Ints | Flags | slice) -> "Footprints":
        return Footprints(self.files, self.file[rows], self.outlines.iloc[rows].reset_index(drop=True))

    def cell_rings(self) -> Floats:
        """[point, 5, (longitude, latitude)], anticlockwise. NaN but for a cell that is whole on the map."""
        rings = self._corners()
        rings[~(np.ptp(rings[:, :, 0], axis=1) < 180)] = np.nan
        return rings

    def shapes(self) -> Shapes:
        """In WGS 84, and split at the antimeridian. None for a plain point, or if partly off the globe."""
        shapes = np.full(len(self.file), None)
        for place, (crs, matrix) in enumerate(self.files):
            if matrix is None and (is_own := self.file == place).any():
                shapes[is_own] = in_wgs84(shapely.from_wkb(self.outlines["polygon"][is_own]), crs)
        if "row" in self.outlines:
            rings = self._corners()
            is_cell = np.isfinite(rings).all(axis=(1, 2))
            shapes[is_cell] = split_at_antimeridian(shapely.polygons(rings[is_cell]))
        return shapes

    def _corners(self) -> Floats:
        rings = np.full((len(self.file), len(_RING), 2), np.nan)
        for place, (crs, matrix) in enumerate(self.files):
            if matrix is None or not (is_own := self.file == place).any():
                continue
            ring = _RING if np.linalg.det(matrix[:, :2]) < 0 else _RING[::-1]
            cells = self.outlines[["column", "row"]].to_numpy()[is_own].astype(np.int64)
            # Neighbours share their corners, and PROJ is the slow part.
            columns, rows = cells[:, :1] + ring[:, 0], cells[:, 1:] + ring[:, 1]
            width = columns.max() + 1
            codes, corners = pd.factorize((rows * width + columns).ravel())
            x, y = matrix @ [corners % width, corners // width, np.ones(len(corners))]
            lon, lat = Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform(x, y)
            lon, lat = np.where(np.isfinite(lon) & np.isfinite(lat), [lon, lat.clip(-90, 90)], np.nan)
            lon = np.where(np.abs(lon) > 180, (lon + 180) % 360 - 180, lon)
            rings[is_own] = np.column_stack([lon, lat])[codes].reshape(-1, len(_RING), 2)
        return rings
