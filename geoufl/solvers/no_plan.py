"""The words in which the rules say that no plan exists, and what would cure it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import ROUND_CEILING, Context, Decimal
from typing import Any

from geoufl.errors import InfeasibleError
from geoufl.messages.units import money

# A cure's figure is rounded up to this many digits, so that it works as it is printed.
DIGITS = 6
NO_PLAN = "No plan exists:"
LEAVE_OUT = "give an unserved_cost to leave out what cannot be served"

_labels: ContextVar[Mapping[str, str]] = ContextVar("labels")


def no_plan(cause: str, cure: str) -> InfeasibleError:
    error = InfeasibleError(f"{NO_PLAN} {cause} {cure}")
    error._is_proven = True
    return error


def either(*cures: str) -> str:
    """One sentence of those that are not empty."""
    *others, last = filter(None, cures)
    sentence = ", ".join([*others, f"or {last}"]) if others else last
    return f"{sentence[0].upper()}{sentence[1:]}."


def ways_out(asked: Any) -> tuple[str, str]:
    """Serving from further away, and leaving some out; each empty where it would not help."""
    has_level = any(rule.setting.endswith("service_level") for rule in asked.rules)
    may_leave = asked.unserved_cost is None and asked.objective != "worst-distance" and not has_level
    return "" if asked.max_distance is None else f"raise {asked.limit_name}", LEAVE_OUT if may_leave else ""


def plain(number: float) -> str:
    return f"{number:,.{min(max(len(f'{number:.0f}') + 2, 12), 17)}g}"


def plain_weight(number: float) -> str:
    return f"{plain(number)} {_labels.get({}).get('weight_unit', '')}".rstrip()


def plain_money(number: float) -> str:
    return money(_labels.get({}), number, plain)


def literal(text: str) -> str:
    """For the wording of an UnservableError, which is filled in later."""
    return text.replace("{", "{{").replace("}", "}}")


@contextmanager
def labelled(labels: Mapping[str, str]) -> Iterator[None]:
    """Refusals within give their figures these labels, which are no part of a problem."""
    token = _labels.set(labels)
    try:
        yield
    finally:
        _labels.reset(token)


def raised(number: float) -> str:
    """Rounded up, with no separators, to be typed as it stands. Whole digits are never rounded."""
    exact = Decimal(repr(float(number)))
    return f"{Context(max(DIGITS, exact.adjusted() + 1), ROUND_CEILING).normalize(exact):f}"
