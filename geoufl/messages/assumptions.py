"""The settings that shaped a plan, in plain words."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from geoufl.messages.plan_figures import aim_of, shows_cost, tariff_limit
from geoufl.messages.reading_words import reading_sentences
from geoufl.messages.rule_words import rule_sentences
from geoufl.messages.units import money, weight_label, weight_word
from geoufl.messages.wording import TRAVELLING, distance_word, exact_percent, percent, readable

if TYPE_CHECKING:
    from geoufl.settings.scenario import DistanceSettings, ModelSettings, QuestionSettings

TRIPS = {"from-site": "from the site", "to-site": "to the site", "round-trip": "there and back"}
_UNITS = {"km": "kilometre", "mi": "mile", "min": "minute"}
# More ids or bands than this are a list to look up, not a sentence to read.
_MOST_IDS = _MOST_BANDS = 8


def assumptions(settings: ModelSettings, summary: Mapping[str, Any]) -> list[str]:
    unit = summary.get("distance_unit") or ""
    return [
        *question_in_words(settings, summary),
        *_rows(settings),
        *reading_sentences(summary),
        *_money(settings, summary, unit),
        _measure(settings),
        *_estimates(summary, unit),
        *_supply(settings, summary, unit),
        *_service(settings, summary, unit),
        *rule_sentences(summary),
        *_today(summary),
    ]


def question_in_words(settings: QuestionSettings, summary: Mapping[str, Any]) -> list[str]:
    """The aim, and which sites may open."""
    return [_aim(settings, summary, summary.get("distance_unit") or ""), *_choice(settings, summary)]


def _aim(settings: QuestionSettings, summary: Mapping[str, Any], unit: str) -> str:
    if settings.objective == "coverage":
        return (
            f"The aim is the most {weight_word(summary)} within {_given(settings.within, unit)} of its site."
        )
    if settings.objective == "worst-distance":
        return f"The aim is to make the worst {distance_word(unit)} as short as it can be."
    if aim_of(summary) == "weighted-distance":
        word = distance_word(unit)
        things = "each point's" + " and each inbound flow's" * ("total_supply_cost" in summary)
        return f"The aim is the least weighted {word}: {things} weight times its {word}, added up."
    return f"The aim is the {'fewest sites' if aim_of(summary) == 'sites' else 'least total cost'}."


def _choice(settings: QuestionSettings, summary: Mapping[str, Any]) -> Iterator[str]:
    if count := settings.count or settings.max_count:
        sites = "one site opens" if count == 1 else f"{count:,} sites open"
        yield f"{'Exactly' if settings.count else 'At most'} {sites}."
    elif not settings.limits_sites:
        yield "The number of sites is free."
    if settings.add is not None:
        yield f"All of today's sites stay, and the number added is {settings.add:,}."
    if settings.max_closed is not None:
        yield f"At most {settings.max_closed:,} of today's sites may close."
    if settings.max_opened is not None:
        yield f"At most {settings.max_opened:,} may open besides today's sites."
    if settings.budget is not None:
        spent = _price(summary["total_opening_cost"], summary)
        budget = _price(settings.budget, summary)
        yield f"The budget for opening sites is {budget}, of which {spent} is spent."
    for limit, end in ((settings.min_per_group, "fewest"), (settings.max_per_group, "most")):
        if limit is not None:
            yield f"The {end} sites that may open in each “{settings.sites_group}” is {_given(limit)}."
    if names := list(dict.fromkeys(row["size"] for row in summary.get("sizes", ()))):
        more = f" and {len(names) - _MOST_IDS:,} more" if len(names) > _MOST_IDS else ""
        yield f"Each open site takes one size, and pays its costs too: {', '.join(names[:_MOST_IDS])}{more}."
    if "placed_sites" in summary:
        yield "A new site may stand at any place, even in water or far from a road."
    elif summary.get("drawn_candidates"):
        yield "The candidate sites are drawn from the demand points."
    for ids, rule in ((settings.must_open, "Must open"), (settings.must_close, "Must not open")):
        if ids:
            more = f" and {len(ids) - _MOST_IDS:,} more" if len(ids) > _MOST_IDS else ""
            yield f"{rule}: {', '.join(ids[:_MOST_IDS])}{more}."
    if settings.sites_status:
        yield f"The column “{settings.sites_status}” says which sites must open or stay closed."


def _rows(settings: ModelSettings) -> Iterator[str]:
    inputs = {"demand": "the demand", "sites": "the sites", "baseline_sites": "today's sites"}
    for role, words in (inputs | {"supply": "the supply"}).items():
        if where := getattr(settings, f"{role}_where"):
            yield f"Of {words}, only the rows with “{where}” are used."
    if settings.growth is not None:
        rows = f" in the rows with “{settings.growth_where}”" if settings.growth_where else ""
        yield f"The weight is multiplied by {_given(settings.growth)}{rows}."
    if settings.sum_by:
        yield f"The demand is summed by “{'”, “'.join(settings.sum_by)}”."


def _money(settings: QuestionSettings, summary: Mapping[str, Any], unit: str) -> Iterator[str]:
    weight = f"comes from the column “{settings.weight}” and " if settings.weight else ""
    yield f"The demand's weight {weight}adds up to {_load(round(summary['total_weight'], 6), summary)}."
    if shows_cost(summary, "total_opening_cost"):
        if settings.opening_cost is not None:
            yield f"Opening a site costs {_price(settings.opening_cost, summary)}."
        elif "sizes" in summary:
            yield "A site has an opening cost of its own only if the sites' data gives one."
        elif summary["total_opening_cost"]:
            yield "Each site's opening cost comes with the sites' data."
        else:
            yield "The open sites cost nothing to open."
    one = _one(summary)
    if bands := summary.get("tariff"):
        told = [_band(band, summary, unit, len(bands)) for band in bands]
        if len(told) > _MOST_BANDS:
            told[_MOST_BANDS - 2 : -1] = [f"{len(told) - _MOST_BANDS + 1:,} more bands"]
        yield f"By the tariff, serving one {one} costs {'; '.join(told)}."
        if (limit := tariff_limit(summary)) is not None:
            yield f"The tariff allows no link longer than {_given(limit, unit)}."
    elif shows_cost(summary, "total_service_cost"):
        rate = _price(1 if settings.rate is None else settings.rate, summary)
        yield f"Serving one {one} costs {rate} {_per(unit)}."
    if settings.closing_cost is not None:
        yield f"Closing one of today's sites costs {_price(settings.closing_cost, summary)}."
    if settings.handling_cost:
        yield f"Handling one {one} costs {_price(settings.handling_cost, summary)}."
    if settings.unserved_cost is not None:
        yield f"Demand may be left out, at {_price(settings.unserved_cost, summary)} per {one}."


def _per(unit: str) -> str:
    return f"per {_UNITS.get(unit, unit or 'unit of distance')}"


def _supply(settings: ModelSettings, summary: Mapping[str, Any], unit: str) -> Iterator[str]:
    if not settings.has_supply:
        return
    backups = ", backup links included" * (settings.redundancy not in (None, 1))
    yield f"A site draws from the suppliers all the weight that it serves{backups}."
    if settings.supply_product:
        yield f"A supplier ships only the product in its column “{settings.supply_product}”, or any if blank."
    if settings.supply_share:
        yield f"Every site draws on the suppliers in the shares of the column “{settings.supply_share}”."
    else:
        yield "The plan chooses the suppliers, and a site may draw on several."
    if shows_cost(summary, "total_supply_cost"):
        rate = _price(settings.inbound_rate, summary)
        yield f"Bringing one {_one(summary)} to a site costs {rate} {_per(unit)}."
    if settings.supply_price is not None:
        yield f"One unit at the supplier costs {_price(settings.supply_price, summary)}."
    if settings.supply_opening_cost is not None:
        yield f"Using a supplier at all costs {_price(settings.supply_opening_cost, summary)}."
    if not _is_unlimited(settings.supply_capacity):
        yield f"The most weight that a supplier can ship is {_load(settings.supply_capacity, summary)}."
    if settings.supply_matrix is not None:
        yield "Inbound distances come from the supply matrix that was given."
    if settings.objective != "cost":
        yield "Supply costs do not steer the choice of sites. The flows are the cheapest for these links."


def _band(band: Mapping[str, Any], summary: Mapping[str, Any], unit: str, band_count: int) -> str:
    price = _price(band["cost"], summary) + f" plus {_price(band['rate'], summary)} {_per(unit)}" * bool(
        band["rate"]
    )
    if band["up_to"] is None:
        return price + " beyond that" * (band_count > 1)
    return f"{price} up to {_given(band['up_to'], unit)}"


def _measure(settings: DistanceSettings) -> str:
    if settings.matrix is not None:
        return "Distances come from the matrix that was given."
    if settings.metric == "haversine":
        detour = f", times {_given(settings.detour)} for detours" if settings.detour != 1 else ""
        return f"Distance is the straight line over the globe{detour}."
    trip = f"{TRAVELLING[settings.mode]}, {TRIPS[settings.direction]}"
    if settings.metric == "road-time":
        return f"Time is that of the quickest route {trip}, with no traffic."
    return f"Distance is that of the shortest route {trip}."


def _estimates(summary: Mapping[str, Any], unit: str) -> Iterator[str]:
    if fit := summary.get("matrix_fit"):
        error = f"{readable(fit['rms_error'])} {unit}".strip()
        yield (
            f"Its missing pairs are estimated from the great circle, with a typical error of {error} "
            f"(R² {fit['r_squared']:.2f}). The proof takes the estimates as true."
        )


def _service(settings: QuestionSettings, summary: Mapping[str, Any], unit: str) -> Iterator[str]:
    if settings.max_distance is not None:
        yield f"No link is longer than {_given(settings.max_distance, unit)}."
    word = weight_word(summary)
    for distance, share in (settings.service_level or {}).items():
        links = "" if settings.redundancy in (None, 1) else ", by first links"
        reach = _given(distance, unit)
        yield f"At least {exact_percent(share)} of the {word} is served within {reach}{links}."
    if settings.min_load:
        yield f"The least weight that an open site serves is {_load(settings.min_load, summary)}."
    for distance, share in (settings.outage_service_level or {}).items():
        yield (
            f"Whichever site is lost, at least {exact_percent(share)} of the {word} has another within "
            f"{_given(distance, unit)}. So a site may open only to stand by."
        )
    if _is_unlimited(settings.capacity) and settings.sizes is None:
        yield "A site has no limit on its capacity." if settings.min_load else "A site can serve any weight."
    else:
        most = "the capacity of its size" if settings.capacity is None else _load(settings.capacity, summary)
        yield f"The most weight that a site can serve is {most}."
        yield "Sites may share a point's weight." if settings.split else "A point's weight is never split."
    if settings.max_copies == float("inf"):
        yield "A site may open any number of copies."
    elif settings.max_copies not in (None, 1):
        yield f"The most copies that a site may open is {_given(settings.max_copies)}."
    if settings.redundancy not in (None, 1):
        yield (
            f"The number of facilities that each point is linked to is {_given(settings.redundancy)}; "
            "each link carries its full weight."
        )


def _today(summary: Mapping[str, Any]) -> Iterator[str]:
    if baseline := summary.get("baseline"):
        judged = "costed" if shows_cost(summary) else "measured"
        yield f"Today's sites are {judged} by the same settings, with the demand assigned to them afresh."
        if baseline.get("gap"):
            yield f"That assignment is not proven best: its gap is {percent(baseline['gap'])}."


def _is_unlimited(limit: float | str | None) -> bool:
    return limit is None or limit == float("inf")


def _one(summary: Mapping[str, Any]) -> str:
    """The unit may be a plural, such as pallets."""
    return weight_label(summary, f"unit of {weight_word(summary)}")


def _load(value: float | str | None, summary: Mapping[str, Any]) -> str:
    return _given(value, summary.get("weight_unit", ""))


def _price(value: float | str | None, summary: Mapping[str, Any]) -> str:
    return _given(value) if value is None or isinstance(value, str) else money(summary, value, _given)


def _given(value: float | str | None, unit: str = "") -> str:
    """A setting with all its digits, or the column that it names."""
    if isinstance(value, str):
        return f"what the column “{value}” says"
    return f"{value:,.12g} {unit}".strip()
