"""Join the points of several files, each of which was read by itself, into one input."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from geoufl.errors import InputError
from geoufl.inputs.area import OutsideAreaError
from geoufl.inputs.fields.columns import plain
from geoufl.inputs.fields.text import as_text
from geoufl.inputs.fields.wanted import WantedNumbers
from geoufl.inputs.footprints import Footprints
from geoufl.inputs.orders.choosing import NoRowFitsError
from geoufl.inputs.points import Points, Tally
from geoufl.inputs.read_options import ReadOptions
from geoufl.messages.quoting import quoted


def read_each(options: ReadOptions, wanted: WantedNumbers, read: Callable[[ReadOptions], Points]) -> Points:
    """The files may differ in format, coordinate system and headers. The reading settings hold for all."""
    parts, unused, tallies = [], [], []
    for at, source in enumerate(options.source):
        try:
            parts.append(read(replace(options, source=source, is_joined=True, is_part=True, part=at)))
        except (OutsideAreaError, NoRowFitsError) as error:  # As most tiles of a raster, or a past year.
            unused.append(str(error))
            tallies.append(getattr(error, "tally", {}))
    if not parts:
        raise InputError(unused[0])
    if len({part.origin for part in parts}) < len(parts):
        parts = [_renamed(part, f"{part.origin} ({number})") for number, part in enumerate(parts, start=1)]
    column = wanted.get("sites_status", (None, None))[0]
    if isinstance(column, str) and not any("sites_status" in part.columns for part in parts):
        read(replace(options, source=options.source[0]))  # Says that the column is missing.
    distinct, id_warnings = _with_distinct_ids(parts, options)
    points = joined(distinct, unused + uneven_columns(parts) + id_warnings)
    if points.tally.get("grown_rows") == 0:
        raise InputError(next(text for text in points.warnings if options.flag("growth_where") in text))
    return replace(points, tally=_added([points.tally, *tallies]))


def _added(tallies: Sequence[Tally]) -> Tally:
    return {name: sum(each.get(name, 0) for each in tallies) for tally in tallies for name in tally}


def joined(parts: Sequence[Points], warnings: list[str]) -> Points:
    """Their ids must differ."""
    warnings = [warning for part in parts for warning in part.warnings] + warnings
    unlocated = [part.why_unlocated for part in parts]
    files = [np.full(len(part), part.origin, object) if part.files is None else part.files for part in parts]
    return Points(
        origin=" + ".join(part.origin for part in parts),
        rows=np.concatenate([part.rows for part in parts]),
        files=np.concatenate(files),
        ids=pd.concat([part.ids for part in parts], ignore_index=True),
        names=pd.concat([part.names for part in parts], ignore_index=True),
        locations=np.vstack([part.locations for part in parts]),
        numbers={name: np.concatenate([part.numbers[name] for part in parts]) for name in parts[0].numbers},
        own_columns=_stacked([part.own_columns for part in parts]),
        columns={use: column for part in reversed(parts) for use, column in part.columns.items()},
        skipped=pd.concat([part.skipped for part in parts], ignore_index=True),
        warnings=tuple(dict.fromkeys(warnings)),
        credits=tuple(dict.fromkeys(credit for part in parts for credit in part.credits)),
        why_unlocated=unlocated[0] if all(unlocated) else None,
        crs=parts[0].crs,
        has_mixed_crs=len({part.crs for part in parts}) > 1,
        tally=_added([part.tally for part in parts]),
        footprints=Footprints.joined([part.footprints for part in parts], list(map(len, parts))),
        lookups=tuple(lookup for part in parts for lookup in part.lookups),
        skipped_ids={site_id: lost for part in parts for site_id, lost in part.skipped_ids.items()},
    )


def _renamed(part: Points, origin: str) -> Points:
    return replace(part, origin=origin, skipped=part.skipped.assign(file=origin))


def uneven_columns(parts: Sequence[Points]) -> list[str]:
    """A figure that one file gives and another does not."""
    warnings = []
    for setting in parts[0].numbers:
        for giver in [part for part in parts if setting in part.columns][:1]:
            warnings += [
                f"{part.origin} has no column {quoted(giver.columns[setting])}, as {giver.origin} has, so "
                f"its {setting.replace('_', ' ')} is {part.numbers[setting][0]:g} in every row."
                for part in parts
                if setting not in part.columns
                and setting not in ("sites_status", "closing_cost", "sites_group")
            ]
    return warnings


def _with_distinct_ids(parts: list[Points], options: ReadOptions) -> tuple[list[Points], list[str]]:
    """Row numbers count on from file to file. Where that cannot be, an id gets its file's name before it."""
    if not any("id" in part.columns for part in parts):
        lengths = [len(part) + len(part.skipped) + part.tally.get("filtered_rows", 0) for part in parts]
        befores = np.cumsum([0, *lengths[:-1]])
        return [
            _with_ids(part, lambda ids, before=before: ids.astype(np.int64) + before)  # type: ignore[misc]
            for part, before in zip(parts, befores, strict=True)
        ], []
    ids = pd.concat([part.ids for part in parts if "id" in part.columns])
    repeated = ids[ids.duplicated()]
    if len(repeated) and options.id is not None:
        one, other, *_ = (part.origin for part in parts if (part.ids == repeated.iloc[0]).any())
        raise InputError(
            f"{one} and {other} both have the id {quoted(repeated.iloc[0])}. Give every row its own id, or "
            f"leave out {options.flag('id')}."
        )
    stems = [Path(part.origin).stem for part in parts]
    stems = stems if len(set(stems)) == len(stems) else [part.origin for part in parts]
    parts = [
        _with_ids(part, lambda ids, stem=stem: f"{stem}:" + ids)  # type: ignore[misc]
        if len(repeated) or "id" not in part.columns
        else part
        for part, stem in zip(parts, stems, strict=True)
    ]
    if not len(repeated):
        return parts, []
    return parts, [
        f"The id {quoted(repeated.iloc[0])} is in more than one {options.role} file. Each row is kept, with "
        f"its file's name before its id, as in {quoted(parts[0].ids.iloc[0])}."
    ]


def _with_ids(part: Points, change: Callable[[pd.Series], pd.Series]) -> Points:
    """The file's own ids stay as a column, by which a matrix can still be joined."""
    ids, columns, own = as_text(change(part.ids)).to_pandas(), dict(part.columns), part.own_columns
    if (column := columns.pop("id", None)) is not None:
        own = own.assign(**{column: part.ids})
    lost = as_text(change(pd.Series(list(part.skipped_ids), dtype=object))).to_pylist()
    return replace(
        part,
        ids=ids,
        names=part.names.where(part.names != part.ids, ids),
        own_columns=own,
        columns=columns,
        skipped_ids=dict(zip(lost, part.skipped_ids.values(), strict=True)),
    )


def _stacked(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Headers that differ only in case or spacing are one column. Where its kinds differ, it is text."""
    spelling = {plain(name): name for frame in reversed(frames) for name in frame}
    frames = [
        frame.rename(columns=lambda name: spelling[plain(name)])
        if len(set(map(plain, frame))) == frame.shape[1]
        else frame
        for frame in frames
    ]
    # Whole numbers and flags stay so beside the blanks of a file that lacks their column.
    nullable = {"i": "Int64", "b": "boolean"}
    frames = [
        frame.astype(
            {name: nullable[kind.kind] for name, kind in frame.dtypes.items() if kind.kind in nullable}
        )
        for frame in frames
    ]
    stacked = pd.concat(frames, ignore_index=True)
    mixed = [name for name in stacked if "mixed" in pd.api.types.infer_dtype(stacked[name])]
    return stacked.assign(**{name: as_text(stacked[name]).to_pandas() for name in mixed})
