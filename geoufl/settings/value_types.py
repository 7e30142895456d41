"""The kinds of value that a setting can take.

Each takes what Python or a scenario file gives, and also the text of a flag. A refusal is a ValueError
that ends the sentence "<setting> is <value>, ...".
"""

import math
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal
from urllib.parse import urlsplit

from pydantic import BeforeValidator, PlainValidator

from geoufl.settings.row_filters import parse_filter
from geoufl.settings.source_values import (
    PLACE_PREFIX,
    PLACES,
    POSTCODES_PREFIX,
    Several,
    is_frame,
    is_graph,
    is_place,
)

if TYPE_CHECKING:
    from pandas import DataFrame
else:
    DataFrame = Any  # Frames are known by their looks, so that `geoufl --help` need not load pandas.

# What fits the 32-bit integers of the kernels.
LARGEST_WHOLE = 2**31 - 1
# A label follows every figure, in tables too.
_LONGEST_LABEL = 40


# $2,000,000 or 1 500,50 €: meant as a number, and not as the name of a column.
_DRESSED_NUMBER = re.compile(r"[$€£¥]? ?\d{1,3}(?:[,.' ]?\d{3})*(?:[,.]\d{1,2})? ?[$€£¥]?")
_FILE_NAME = re.compile(
    r"^\.{0,2}[/\\]|\.(gpkg|shp|(geo|nd)?json[ls]?|(geo)?parquet|pq|fgb|gdb|km[lz]|gml|tab|mif|zip|gz|[ct]sv|txt|"
    r"xls[xm]?|ods|pbf|osm|tiff?|dbf)/?$",
    re.IGNORECASE,
)
_END = r"(-?\d{0,20}\.?\d{1,20}(?:[eE][+-]?\d{1,2})?)"
# 1..12 or 100..500:50, as a sweep takes it.
RANGE = re.compile(rf"{_END} *\.\. *{_END}(?: *: *{_END})?", re.ASCII)


@dataclass(frozen=True)
class Form:
    """How a kind of value is written."""

    placeholder: str
    """What stands for it in the help and the docs."""
    is_repeated: bool = False
    """Its flag is given once for each item, because an item may hold commas."""
    is_comma_list: bool = False
    """Its flag takes items with commas between them, and adds them up if it is repeated."""


class AddressInFile(str):
    """A scheduler that only a scenario file names, which someone else may have written."""

    file: Path


def _path(value: object) -> Path:
    name = os.fsdecode(value) if isinstance(value, str | os.PathLike) else ""
    if not name:
        raise ValueError("not a path")
    if min(name) < " ":  # TOML reads the \t of "C:\temp" as a tab.
        raise ValueError("which holds a control character. A Windows path in a file needs single quotes")
    return Path(os.path.expanduser(name))  # noqa: PTH111 (Path.expanduser fails on Excel's "~$book.xlsx")


def _source(value: object) -> object:
    if is_frame(value):
        return value
    if isinstance(value, str) and is_place(value.lower()):
        name = " ".join(_text(value)[len(PLACE_PREFIX) :].split())
        if not name or min(name) < " ":
            raise ValueError('which names no place. Write it like "place:Vaduz, Liechtenstein"')
        return PLACE_PREFIX + name
    if not isinstance(value, str | os.PathLike):
        raise ValueError("not a file's path or a (Geo)DataFrame")
    return _path(value)


def _sources(value: object) -> object:
    if not isinstance(value, list | tuple):
        return _source(value)
    if not value:
        raise ValueError("an empty list. Name a file")
    return Several(map(_source, value)) if len(value) > 1 else _source(value[0])


def _lookup(value: object) -> Path | str:
    """The gazetteer and a download stay text; a file called places is given as ./places."""
    word = value.strip().lower() if isinstance(value, str) else ""
    if word == PLACES:
        return PLACES
    if word.partition(":")[0] + ":" != POSTCODES_PREFIX:
        return _path(value)
    if not re.fullmatch("[a-z]{2}", country := word.partition(":")[2].strip()):
        raise ValueError("which needs a country's code of two letters. Write it like postcodes:DE")
    return POSTCODES_PREFIX + ("GB" if country == "uk" else country.upper())


def _matrix(value: object) -> object:
    if not is_frame(value) and not isinstance(value, str | os.PathLike):
        raise ValueError("not a file's path or a DataFrame. A bare array has no ids: see geoufl.solve")
    return value if is_frame(value) else _path(value)


def _table(value: object) -> object:
    if not is_frame(value) and not isinstance(value, str | os.PathLike):
        raise ValueError("not a file's path or a DataFrame")
    return value if is_frame(value) else _path(value)


def _zones(value: object) -> object:
    """A column stays text. A file is known by its suffix, so that a scenario means the same anywhere."""
    return _name(value) if isinstance(value, str) and not _FILE_NAME.search(value) else _table(value)


def _roads(value: object) -> object:
    """The word `download` stays text; a file of that name is given as ./download."""
    if is_graph(value) or (isinstance(value, str) and value == "download"):
        return value
    if not is_frame(value) and not isinstance(value, str | os.PathLike):
        raise ValueError("not a file's path, an osmnx graph or a GeoDataFrame of lines")
    return _source(value)


def _text(value: object) -> str:
    if isinstance(value, Integral) and not isinstance(value, bool):
        return str(value)  # A column or a title may be called 2025.
    if not isinstance(value, str):
        raise ValueError("not text")
    try:
        value.encode()
    except UnicodeEncodeError:
        raise ValueError("which is not valid Unicode") from None
    return str(value)


def _name(value: object) -> str:
    if not (name := _text(value)).strip():
        raise ValueError("which is blank. Give a value, or leave the setting out")
    return name


def _label(value: object) -> str:
    label = " ".join(_name(value).split())
    if not label.isprintable() or len(label) > _LONGEST_LABEL:
        raise ValueError(f"but must be plain text of at most {_LONGEST_LABEL} characters, such as EUR or kg")
    return label


def _crs(value: object) -> str:
    if hasattr(value, "to_wkt"):
        return str(value.to_wkt())
    name = _name(value)
    return f"EPSG:{name}" if name.isdecimal() else name


def _number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, str | Real | Decimal):
        raise ValueError("not a number")
    try:
        number = float(value)
    except ValueError:
        if RANGE.fullmatch(str(value)):
            raise ValueError("not one number. For a range, use geoufl sweep with --vary") from None
        raise ValueError("not a number. Write it like 1500, 0.25 or 2e6") from None
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise ValueError("not a finite number")
    return number


def _whole(value: object) -> int:
    number = _number(value)
    if not number.is_integer():
        raise ValueError("not a whole number")
    if number > LARGEST_WHOLE:
        raise ValueError(f"but must be at most {LARGEST_WHOLE}")
    return int(number)


def _number_or_column(value: object) -> float | str:
    if isinstance(value, str):
        try:
            float(value)
        except ValueError:
            if not (_DRESSED_NUMBER.fullmatch(value) or RANGE.fullmatch(value)):
                return _name(value)
    elif not isinstance(value, Real | Decimal):
        raise ValueError("not a number or a column's name")
    return _number(value)


def _amount_or_column(value: object) -> float | str:
    if not isinstance(amount := _number_or_column(value), str) and amount < 0:
        raise ValueError("but must be 0 or more")
    return amount


def _is_infinite(value: object) -> bool:
    if isinstance(value, str):
        return value.strip().lower() in ("inf", "infinity")
    return isinstance(value, Real | Decimal) and str(value).lower() in ("inf", "infinity")


def _limit_or_column(value: object) -> float | str:
    return math.inf if _is_infinite(value) else _amount_or_column(value)


def _count_or_column(value: object) -> int | str:
    if isinstance(amount := _amount_or_column(value), str):
        return amount
    if (count := _whole(amount)) < 1:
        raise ValueError("but must be 1 or more")
    return count


def _whole_or_column(value: object) -> int | str:
    return amount if isinstance(amount := _amount_or_column(value), str) else _whole(amount)


def _copies_or_column(value: object) -> float | str:
    return math.inf if _is_infinite(value) else _count_or_column(value)


def _count_or_all(value: object) -> int | str:
    if isinstance(value, str) and value == "all":
        return "all"
    try:
        if (count := _whole(value)) >= 1:
            return count
    except ValueError:
        pass
    raise ValueError('but must be a whole number from 1, or "all"')


def _items(value: object) -> tuple[object, ...]:
    if not isinstance(value, Iterable) or isinstance(value, bytes | Mapping):
        raise ValueError("not a list")
    return tuple(sorted(value, key=str) if isinstance(value, set | frozenset) else value)


def _comma_list(value: object) -> tuple[str, ...]:
    items = value.split(",") if isinstance(value, str) else _items(value)
    return tuple(dict.fromkeys(word for item in items if (word := _text(item).strip())))


def _ids(value: object) -> tuple[str, ...]:
    """The items of a list stay as they are, so an id there may hold commas and spaces."""
    if isinstance(value, str):  # Repeats stay: in "Waco, TX, Paris, TX" each is part of a name.
        return tuple(word for item in _text(value).split(",") if (word := item.strip()))
    items = (value,) if isinstance(value, Integral) else _items(value)
    try:
        return tuple(map(_text, items))
    except ValueError:
        raise ValueError("not a list of ids, each text or a whole number") from None


def _tags(value: object) -> tuple[str, ...]:
    """Each as `key` or `key=value`."""
    tags = []
    for item in _comma_list(value):
        key, equals, wanted = (part.strip() for part in item.partition("="))
        if not key or (equals and not wanted) or min(item) < " ":
            raise ValueError("not a list of tags. Write it like landuse=industrial,building")
        tags.append(key if wanted in ("", "*") else f"{key}={wanted}")
    if not tags:
        raise ValueError("which is blank. Give a tag such as building, or leave the setting out")
    return tuple(dict.fromkeys(tags))


def _filter(value: object) -> str:
    """A row must fit every item of a list."""
    parts = [_name(item) for item in (value if isinstance(value, list | tuple) and value else [value])]
    for part in parts:
        parse_filter(part)
    return " and ".join(parts)


def _columns(value: object) -> tuple[str, ...]:
    if not (columns := _comma_list([value] if isinstance(value, Integral) else value)):
        raise ValueError("which is blank. Name a column, or leave the setting out")
    return columns


def _factor(value: object) -> float:
    if isinstance(value, str) and "%" in value:
        raise ValueError("not a factor. For 20% more, write 1.2")
    return _number(value)


def _url(value: object) -> str:
    address = _name(value).strip()
    try:
        parts = urlsplit(address)
        is_plain = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        is_plain = False
    if not is_plain or not address.isprintable() or set(address) & set("?# "):
        raise ValueError("not a server's address. Write it like https://example.org/api")
    if "@" in parts.netloc:
        raise ValueError("which holds a login that would be saved with the plan. Put the login in .netrc")
    return address


def _scheduler(value: object) -> object:
    """`local`, an address with its scheme, a Client, or None for the word `none`."""
    if all(hasattr(value, name) for name in ("submit", "nthreads", "scheduler")):
        return value
    if not isinstance(value, str):
        raise ValueError('not an address, "local" or a distributed.Client')
    if (text := value.strip()).lower() in ("local", "none"):
        return "local" if text.lower() == "local" else None
    address = text if "://" in text else f"tcp://{text}"
    try:
        parts = urlsplit(address)
        is_plain = parts.scheme in ("tcp", "tls") and bool(parts.hostname) and bool(parts.port)
    except ValueError:
        is_plain = False
    if not is_plain or parts.path.strip("/") or not address.isprintable() or set(address) & set("?#@ "):
        raise ValueError("not a Dask scheduler's address. Write it like tcp://10.0.0.5:8786, or local")
    return f"{parts.scheme}://{parts.netloc}"


def _sentences(value: object) -> tuple[str, ...]:
    return tuple(_text(item) for item in ([value] if isinstance(value, str) else _items(value)))


Source = Annotated[Any, PlainValidator(_sources), Form("FILE", is_repeated=True)]
Matrix = Annotated[Path | DataFrame | None, PlainValidator(_matrix), Form("FILE")]
Table = Annotated[Path | DataFrame | None, PlainValidator(_table), Form("FILE")]
FileOrColumn = Annotated[Any, PlainValidator(_zones), Form("FILE")]
Roads = Annotated[Any, PlainValidator(_roads), Form("FILE")]
Lookup = Annotated[Path | str | None, PlainValidator(_lookup), Form("FILE")]
Folder = Annotated[Path | None, PlainValidator(_path), Form("FOLDER")]
Url = Annotated[str | None, BeforeValidator(_url), Form("URL")]
Scheduler = Annotated[Any, PlainValidator(_scheduler), Form("ADDRESS")]
Tags = Annotated[tuple[str, ...] | None, PlainValidator(_tags), Form("TAGS", is_comma_list=True)]
Column = Annotated[str | None, BeforeValidator(_name), Form("COLUMN")]
Columns = Annotated[tuple[str, ...] | None, PlainValidator(_columns), Form("COLUMNS", is_comma_list=True)]
Filter = Annotated[str | None, PlainValidator(_filter), Form("FILTER", is_repeated=True)]
Factor = Annotated[float | None, BeforeValidator(_factor), Form("NUMBER")]
Name = Annotated[str | None, BeforeValidator(_name), Form("NAME")]
Label = Annotated[str | None, BeforeValidator(_label), Form("TEXT")]
Crs = Annotated[str | None, BeforeValidator(_crs), Form("CRS")]
Text = Annotated[str | None, BeforeValidator(_text), Form("TEXT")]
Sentences = Annotated[tuple[str, ...], BeforeValidator(_sentences), Form("TEXT", is_repeated=True)]
Number = Annotated[float, BeforeValidator(_number), Form("NUMBER")]
OptionalNumber = Annotated[float | None, BeforeValidator(_number), Form("NUMBER")]
Whole = Annotated[int, BeforeValidator(_whole), Form("INTEGER")]
OptionalWhole = Annotated[int | None, BeforeValidator(_whole), Form("INTEGER")]
NumberOrColumn = Annotated[float | str | None, PlainValidator(_number_or_column), Form("NUMBER|COLUMN")]
AmountOrColumn = Annotated[float | str | None, PlainValidator(_amount_or_column), Form("NUMBER|COLUMN")]
LimitOrColumn = Annotated[float | str | None, PlainValidator(_limit_or_column), Form("NUMBER|COLUMN")]
CountOrColumn = Annotated[int | str | None, PlainValidator(_count_or_column), Form("INTEGER|COLUMN")]
WholeOrColumn = Annotated[int | str | None, PlainValidator(_whole_or_column), Form("INTEGER|COLUMN")]
CopiesOrColumn = Annotated[float | str | None, PlainValidator(_copies_or_column), Form("INTEGER|COLUMN|inf")]
Ids = Annotated[tuple[str, ...] | None, PlainValidator(_ids), Form("IDS", is_comma_list=True)]
CountOrAll = Annotated[int | Literal["all"] | None, PlainValidator(_count_or_all), Form("INTEGER|all")]
COMMA_LIST = BeforeValidator(_comma_list)
