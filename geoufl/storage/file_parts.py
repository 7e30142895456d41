"""The files that make up one input."""

from pathlib import Path, PurePath

RASTER_SUFFIXES = (".tif", ".tiff")
PART_SUFFIXES = {
    ".shp": (".shp", ".shx", ".dbf", ".prj", ".cpg"),
    ".tab": (".tab", ".dat", ".dbf", ".map", ".id", ".ind"),
    ".mif": (".mif", ".mid"),
    # While a GeoPackage is open in an editor, its latest changes are in this log.
    ".gpkg": (".gpkg", ".gpkg-wal"),
    # A world file, what a GIS has declared of a raster since it was made, and a mask.
    **{own: (own, ".tfw", f"{own}w", ".wld", f"{own}.aux.xml", f"{own}.msk") for own in RASTER_SUFFIXES},
}


def part_suffix(name: str, main: PurePath) -> str | None:
    """The lower-case suffix by which the file of this name is a part of the main one, if it is."""
    stem, suffixes = main.stem.casefold(), PART_SUFFIXES.get(main.suffix.lower(), ())
    return next((suffix for suffix in suffixes if name.casefold() == stem + suffix), None)


def is_geodatabase(path: Path) -> bool:
    return path.suffix.lower() == ".gdb" and path.is_dir()


def parts_of(path: Path) -> dict[str, Path]:
    """By lower-case suffix; those of a geodatabase by name."""
    if is_geodatabase(path):
        # Locks come and go as others look at the data.
        return {
            part.name: part for part in sorted(path.iterdir()) if part.is_file() and part.suffix != ".lock"
        }
    own = path.suffix.lower()
    parts = {}
    if own in PART_SUFFIXES:
        beside = {part: suffix for part in path.parent.iterdir() if (suffix := part_suffix(part.name, path))}
        # Where names differ only in case, the one spelled like the input comes last and wins.
        for part in sorted(beside, key=lambda part: (part.name.startswith(path.stem), part.name)):
            suffix = beside[part]
            is_empty_log = suffix == ".gpkg-wal" and not part.stat().st_size
            if part.is_file() and not is_empty_log:
                parts[suffix] = part
    return dict(sorted((parts | {own: path}).items()))


def files_of(path: Path) -> list[Path]:
    return list(parts_of(path).values())
