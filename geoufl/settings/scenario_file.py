"""From a scenario file and a user's own settings to a Scenario, and back to a file."""

import os
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import ValidationError

from geoufl.errors import InputError
from geoufl.format_versions import refuse_newer
from geoufl.settings import toml_repair
from geoufl.settings.descriptions import SETTINGS
from geoufl.settings.scenario import NO_BEARING, ModelSettings, PointSettings, Scenario
from geoufl.settings.service_levels import Levels
from geoufl.settings.source_values import Several, is_frame, sources_of, with_paths
from geoufl.settings.value_types import AddressInFile

FORMAT_VERSION = 1

_PATH_KEYS = [name for name, setting in SETTINGS.items() if setting.form.placeholder in ("FILE", "FOLDER")]
# Far above any list of settings: a larger file is data given in the wrong place.
_LARGEST_FILE_BYTES = 16_000_000
# Enough of a bad value to recognise it.
_LONGEST_QUOTE = 60
_MOST_QUOTES = 3
_LIMITS = {
    "greater_than": "above {gt:g}",
    "greater_than_equal": "{ge:g} or more",
    "less_than": "below {lt:g}",
    "less_than_equal": "at most {le:g}",
}
_NEEDED_BY = {
    **{f"{role}_where": role for role in ("demand", "sites", "baseline_sites", "supply", "growth")},
    **dict.fromkeys(("sum_by", "growth"), "demand"),
    **dict.fromkeys(("zones_name", "zones_layer"), "zones"),
}
_NOT_WITH_SIZES = {
    "capacity": ": each size has its own",
    "max_copies": ", and give a larger size",
}


def resolve(file: str | os.PathLike[str] | None, settings: Mapping[str, Any]) -> Scenario:
    """The file's settings, overridden by those of `settings` that are not None.

    Paths come back absolute, so that the scenario means the same after a change of directory.
    """
    _refuse_unknown(settings, "")
    given = {key: _plain(value) for key, value in settings.items() if value is not None}
    if file is None:
        return _anchored(_consistent(_validated(given, "")), Path())
    if not isinstance(file, str | os.PathLike):
        raise InputError(f"scenario is {_quoted(file)}, not the path of a TOML file.")
    path = Path(os.path.expanduser(file))  # noqa: PTH111 (Path.expanduser fails on an unknown user)
    path = toml_repair.with_hidden_suffix(path)
    kept = {key: value for key, value in _read(path, _text_of(path)).items() if key not in given}
    for key in _PATH_KEYS:
        if isinstance(kept.get(key), str):
            kept[key] = toml_repair.local_path(key, kept[key], path)
        elif isinstance(kept.get(key), list) and all(isinstance(name, str) for name in kept[key]):
            kept[key] = [toml_repair.local_path(key, name, path) for name in kept[key]]
    from_file = _anchored(_validated(kept, f"{path}: "), path.parent)
    scenario = resolve(None, {key: getattr(from_file, key) for key in kept} | given)
    if from_file.scheduler in (None, "local"):
        return scenario
    address = AddressInFile(from_file.scheduler)
    address.file = path
    return scenario.model_copy(update={"scheduler": address})


def refuse_incomplete(settings: ModelSettings) -> None:
    """Raise InputError if the question lacks a setting without which it has no answer."""
    for name in ("min_per_group", "max_per_group"):
        if getattr(settings, name) is not None and settings.sites_group is None:
            raise InputError(f"{name} is given, but no groups are. Give each site's group with sites_group.")
    for name in settings.of_change[: not settings.has_baseline]:
        raise InputError(
            f"{name} is about today's sites, but none are given. Name them with --baseline, or give their "
            "file with --baseline-sites."
        )
    if settings.demand_area is not None and settings.demand is None:
        raise InputError("demand_area is given, but no demand to cut to it. Name its file with --demand.")
    if isinstance(settings.zones, str) and (settings.zones_name or settings.zones_layer):
        raise InputError(
            f"zones is {_quoted(settings.zones)}, a column of the demand, so zones_name and zones_layer "
            "have no use. Leave them out, or give zones a file with a suffix, such as districts.gpkg."
        )
    _refuse_incomplete_supply(settings)
    for name, needed in _NEEDED_BY.items():
        if getattr(settings, name) is not None and getattr(settings, needed) is None:
            raise InputError(
                f"{name} is given, but {needed} is not. Give {SETTINGS[needed].flag} too, or leave it out."
            )
    if settings.anywhere:
        _refuse_against_anywhere(settings)
    lack = "the sites that remain might lack room"
    for name, reason in {
        "capacity": lack,
        "sizes": lack,
        "min_load": "a spare site may have no load",
    }.items():
        if settings.outage_service_level and dict(settings).get(name) is not None:
            raise InputError(
                f"outage_service_level cannot be used with {name}: {reason}. Leave out one of them, or give "
                "each point a backup with redundancy 2 instead."
            )
    for name, cure in _NOT_WITH_SIZES.items():
        if settings.sizes is not None and getattr(settings, name) is not None:
            raise InputError(f"sizes and {name} cannot be used together. Leave {name} out{cure}.")
    if settings.objective == "coverage" and settings.within is None:
        raise InputError(
            "objective is coverage, but within is not given. Set within to the distance up to which a point "
            "counts as covered."
        )
    if settings.objective != "cost" and not settings.limits_sites:
        raise InputError(
            f"objective is {settings.objective}, which costs do not limit, so every site would open. Say "
            "how many with count or max_count, or give a budget. For the fewest sites that reach everyone, "
            "keep the objective cost, with max_distance, opening costs of 1 and rate 0."
        )


def _refuse_against_anywhere(settings: ModelSettings) -> None:
    by_hand = "it measures along the great circle. Leave it out, and allow for roads with detour"
    for name, reason in {
        "sites": "it finds the places itself. Leave it out; give sites that stand with --baseline-sites",
        "matrix": by_hand,
        "supply_matrix": by_hand,
        "roads": by_hand,
        "sites_group": "a new place belongs to no group. Leave it out",
    }.items():
        if getattr(settings, name) is not None:
            raise InputError(f"{name} cannot be used with anywhere: {reason}.")
    if settings.is_by_road:
        raise InputError(f"The metric {settings.metric} cannot be used with anywhere: {by_hand}.")
    if settings.objective != "cost":
        raise InputError(
            f"The objective {settings.objective} cannot be used with anywhere, which moves sites to save "
            "cost. Leave anywhere out, and raise max_candidates for more places to choose from."
        )
    for name in ("opening_cost", "handling_cost", "capacity", "min_load", "max_copies"):
        if isinstance(getattr(settings, name), str):
            raise InputError(f"{name} is a column, but with anywhere all places are alike. Give one number.")


def _refuse_incomplete_supply(settings: PointSettings) -> None:
    if not settings.has_supply:
        for name, value in settings:
            if name.startswith(("supply_", "product")) and value is not None:
                raise InputError(
                    f"{name} is given, but no suppliers are. Name their file with --supply, or leave it out."
                )
        return
    if settings.matrix is not None and settings.supply_matrix is None:
        raise InputError(
            "The distances are your own matrix's, so those from the suppliers cannot be measured to match. "
            "Give a table of them with --supply-matrix."
        )
    if settings.supply_rate is None and (settings.tariff is not None or isinstance(settings.rate, str)):
        outbound = "rate is a column of the demand" if settings.tariff is None else "a tariff is given"
        raise InputError(
            f"supply_rate is needed, because {outbound}, which prices only the way from site to demand. "
            "Give the cost of one unit of weight over one unit of distance inbound with --supply-rate."
        )
    if settings.supply_share is not None and settings.supply_opening_cost is not None:
        raise InputError(
            "supply_share and supply_opening_cost cannot be used together: shares settle which suppliers "
            "ship, so none is left to choose. Leave out one of them."
        )
    if settings.supply_product is not None and settings.product is None:
        raise InputError(
            "supply_product is given, but the demand has no products. Name the demand's column of products "
            "with --product, or leave supply_product out."
        )


def scenario_from_text(text: str, file: Path) -> Scenario:
    """The way back from `scenario_text`, for text that was kept in `file`."""
    return _anchored(_validated(_read(file, text), f"{file}: "), file.parent)


def scenario_text(scenario: Scenario, folder: Path) -> str:
    """The TOML that repeats the scenario when saved in `folder`. Frames must have given way to paths.

    Inputs inside the folder are named from there and all others in full, so the folder can be moved.
    """
    stored: dict[str, Any] = {"format_version": FORMAT_VERSION}
    for name in SETTINGS:
        if (value := getattr(scenario, name)) is None or name in NO_BEARING:
            continue
        if any(map(is_frame, sources_of(value))):
            raise TypeError(f"{name} is a frame: save it, and put its path in its place")
        value = str(value) if isinstance(value, Levels) else value
        stored[name] = with_paths(value, lambda path: _path_text(path, folder))
    return tomli_w.dumps(stored)


def _path_text(path: Path, folder: Path) -> str:
    # The last part stays unresolved: a link's own name tells the format and finds a shapefile's companions.
    path, folder = path.parent.resolve() / path.name, folder.resolve()
    if not path.is_relative_to(folder):
        return path.as_posix()
    inside = path.relative_to(folder).as_posix()
    return f"./{inside}" if inside.startswith("~") else inside


def _parsed(text: str) -> dict[str, Any]:
    with suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(toml_repair.with_literal_paths(text, _PATH_KEYS))
    return tomllib.loads(toml_repair.with_literal_paths(toml_repair.with_straight_quotes(text), _PATH_KEYS))


def _read(path: Path, text: str) -> dict[str, Any]:
    try:
        stored = _parsed(text)
    except (ValueError, RecursionError) as error:
        if not path.name.lower().endswith((".toml", ".toml.txt")):
            cure = "If it holds demand points or sites, give it with --demand or --sites."
        elif text.startswith(r"{\rtf"):
            cure = "It was saved as rich text. Save it as plain text."
        elif "\\" in text:
            cure = r"Text with a backslash needs single quotes: demand = 'C:\data\customers.csv'."
        else:
            cure = 'Each line is a key and a value, with text in quotes: weight = "orders".'
        raise InputError(f"{path} is not a scenario file in TOML: {error}. {cure}") from None
    _check_version(stored.pop("format_version", FORMAT_VERSION), path)
    for key, value in stored.items():
        if isinstance(value, dict) and not key.endswith("service_level"):
            raise InputError(f"{path}: a scenario has no sections. Remove the heading [{key}].")
    _refuse_unknown(stored, f"{path}: ")
    return stored


def _text_of(path: Path) -> str:
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir fails on a name that is too long)
        raise InputError(f"{path} is a folder. Name the scenario's .toml file.")
    try:
        with path.open("rb") as stream:
            content = stream.read(_LARGEST_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"The scenario file {path} cannot be read: {cause}. Check its path.") from None
    cure = "Save a scenario as UTF-8; give data with --demand or --sites."
    if len(content) > _LARGEST_FILE_BYTES:
        raise InputError(f"{path} is too large for a scenario file. Give data with --demand or --sites.")
    try:
        return toml_repair.decoded(content)
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. {cure}") from None


def _check_version(version: object, path: Path) -> None:
    if type(version) is not int or version < 1:
        raise InputError(
            f"{path}: format_version is {_quoted(version)}. Write {FORMAT_VERSION}, or remove it."
        )
    refuse_newer(path, version, FORMAT_VERSION)


def _refuse_unknown(keys: Iterable[str], origin: str) -> None:
    for key in keys:
        if key not in SETTINGS:
            cure = _suggestion(key, SETTINGS) or f" The settings are: {', '.join(SETTINGS)}."
            raise InputError(f"{origin}{_quoted(key)} is not a setting.{cure}")


def _suggestion(word: object, known: Iterable[str]) -> str:
    nearest = get_close_matches(str(word).lower(), list(known), n=1)
    return f' Did you mean "{nearest[0]}"?' if nearest else ""


def _plain(value: Any) -> Any:
    """Python's own number, flag or text for a NumPy scalar."""
    return value.item() if getattr(value, "shape", None) == () and hasattr(value, "item") else value


def _validated(given: Mapping[str, Any], origin: str) -> Scenario:
    try:
        return Scenario(**given)
    except ValidationError as error:
        first = min(error.errors(), key=lambda fault: list(SETTINGS).index(str(fault["loc"][0])))
        raise InputError(origin + _complaint(first)) from None


def _consistent(scenario: Scenario) -> Scenario:
    if scenario.count and scenario.max_count and scenario.count > scenario.max_count:
        raise InputError(
            f"count is {scenario.count}, but max_count is {scenario.max_count}. Give only one: count for "
            "exactly so many sites, or max_count for at most so many."
        )
    if scenario.baseline and scenario.baseline_sites is not None:
        raise InputError("baseline and baseline_sites both say which sites are today's. Give only one.")
    if scenario.add and scenario.max_opened is not None and scenario.add > scenario.max_opened:
        raise InputError(
            f"add is {scenario.add}, but max_opened is {scenario.max_opened}. Give only one: add for exactly "
            "so many more sites, or max_opened for at most so many."
        )
    return scenario


def _complaint(fault: Mapping[str, Any]) -> str:
    setting = SETTINGS[fault["loc"][0]]
    start = f"{setting.name} {'holds' if len(fault['loc']) > 1 else 'is'} {_quoted(fault['input'])}"
    if fault["type"] == "value_error":
        return f"{start}, {fault['ctx']['error']}."
    if fault["type"] in _LIMITS:
        return f"{start}, but must be {_LIMITS[fault['type']].format(**fault['ctx'])}."
    if setting.choices:
        return f"{start}. Choose from: {', '.join(setting.choices)}."
    if setting.is_switch:
        return f"{start}, but must be true or false."
    return f"{start}. {fault['msg']}."


def _quoted(value: object) -> str:
    # A flag that can be repeated comes as a list, even of one.
    if isinstance(value, list | tuple) and value and all(isinstance(item, str) for item in value):
        return " and ".join(map(_quoted, value[:_MOST_QUOTES])) + " and more" * (len(value) > _MOST_QUOTES)
    if isinstance(value, str):
        return f'"{value[:_LONGEST_QUOTE]}{"..." if len(value) > _LONGEST_QUOTE else ""}"'
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    if isinstance(value, int) and value.bit_length() <= 64:
        return str(value)
    return f"of type {type(value).__name__}"


def _anchored(scenario: Scenario, folder: Path) -> Scenario:
    paths = {name: with_paths(value, lambda path: (folder / path).absolute()) for name, value in scenario}
    for name, value in paths.items():
        files = [os.path.normpath(path) for path in sources_of(value) if isinstance(path, Path)]
        if isinstance(value, Several) and len(set(files)) < len(files):
            raise InputError(f"{name} names {max(files, key=files.count)} twice. Give each file once.")
    return scenario.model_copy(update=paths)
