"""The most that an input may hold. Each is far above real data, and stops a broken file early."""

from geoufl.errors import InputError

# Ten times the rows of the largest plans.
MAX_ROWS = 50_000_000
# A raster's cells, empty or not, that take about a minute to look at; and windows for a world at 10 m.
MAX_CELLS, MAX_WINDOWS = 10_000_000_000, 40_000_000
# A country's detailed outline, as WKT in one cell, takes a few million.
MAX_CELL_CHARACTERS = 32_000_000
# A national address file unpacks to a few gigabytes.
MAX_UNPACKED_BYTES = 8 * 10**9
# A geodatabase has about six files for each layer, and a KMZ may hold a picture for each place.
MAX_MEMBERS = 50_000
# Tables shrink up to about 200 times, when their columns are mostly padding. Filler shrinks 1,000 times.
MAX_PACKING_RATIO = 500
# A sheet has 16,384 columns at most. A wide table of distances may have more.
MAX_COLUMNS = 100_000
# A grid takes room for its empty cells too. Beyond this many, one in twenty must be written in the file.
_HARMLESS_CELLS = 10_000_000
_MOST_CELLS_FOR_EACH_WRITTEN = 20
# Up to this size, unpacking is quick at any ratio.
_HARMLESS_BYTES = 100 * 10**6


def check_rows(origin: str, rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(
            f"{origin}: there are more than {MAX_ROWS:,} rows, which is the limit. "
            "Keep only the area of the plan, or add up the rows of each place."
        )


def check_grid(origin: str, rows: int, columns: int, written_cells: int) -> None:
    check_rows(origin, rows)
    if columns > MAX_COLUMNS:
        raise InputError(
            f"{origin}: there are more than {MAX_COLUMNS:,} columns, which is the limit. Remove some."
        )
    if rows * columns > max(_HARMLESS_CELLS, _MOST_CELLS_FOR_EACH_WRITTEN * written_cells):
        raise InputError(
            f"{origin}: its cells reach to row {rows:,} and column {columns:,} with little in between, "
            "which is over the limit. Delete the stray cells, or copy the table to a new file."
        )


def check_unpacked(origin: str, unpacked_bytes: int, packed_bytes: int) -> None:
    if unpacked_bytes > MAX_UNPACKED_BYTES:
        limit = f"{MAX_UNPACKED_BYTES / 10**9:g} GB"
    elif unpacked_bytes > max(_HARMLESS_BYTES, MAX_PACKING_RATIO * packed_bytes):
        limit = f"{MAX_PACKING_RATIO} times its size"
    else:
        return
    raise InputError(
        f"{origin}: it unpacks to more than {limit}, which is the limit. "
        "If you trust it, unpack it yourself, or save its data in a plain file."
    )


def check_members(origin: str, members: int) -> None:
    if members > MAX_MEMBERS:
        raise InputError(
            f"{origin}: it holds more than {MAX_MEMBERS:,} files, which is the limit. "
            "Unpack the one that you need."
        )
