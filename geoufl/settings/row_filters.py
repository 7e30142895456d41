"""The text of a filter, such as `State=CA,OR and kg>0`, as conditions. It is parsed, and never evaluated."""

import re
from typing import NamedTuple

_SIGNS = {"==": "=", "<>": "!=", "≠": "!=", "≤": "<=", "≥": ">=", "=>": ">=", "=<": "<="}
_SIGN = re.compile(r"\s*(==|!=|<>|<=|>=|=>|=<|[=<>≠≤≥])")
# Within quotes, a doubled quote stands for itself.
_QUOTED = re.compile(r"""\s*("(?:[^"]|"")*"|'(?:[^']|'')*'|`[^`]*`|“[^”]*”)""")
_BARE_COLUMN = re.compile(r"(?:(?!!=)[^=<>≠≤≥])*")
_BARE_VALUE = re.compile(r"(?i)(?:(?!\sand(?:\s|$)|!=)[^,=<>≠≤≥])*")
_AFTER_VALUE = re.compile(r"(?i)\s*(,|(?<=\s)and(?=\s|$)|\Z)")
_EXAMPLE = "Write it like Year=2024 and State=CA,OR and kg>0"
_QUOTES = 'Put quotes around a value that holds a comma, a sign or the word and, as in Name="Smith and Co"'


class Condition(NamedTuple):
    column: str
    sign: str
    """One of = != < <= > >=."""
    values: tuple[str, ...]
    """Only = and != may have several."""

    def __str__(self) -> str:
        return f"{self.column}{self.sign}{','.join(self.values)}"


def parse_filter(text: str) -> list[Condition]:
    """A refusal is a ValueError that ends the sentence "<setting> is <text>, ..."."""
    conditions: list[Condition] = []
    at, joint = 0, "and"
    while joint:
        column, at = _word(text, at, _BARE_COLUMN)
        if not column or not (found := _SIGN.match(text, at)):
            cure = f"{_EXAMPLE}. {_QUOTES}" if conditions else _EXAMPLE
            raise ValueError(f"but each condition needs a column, one of = != < <= > >=, and a value. {cure}")
        sign, at, values, joint = _SIGNS.get(found[1], found[1]), found.end(), [], ","
        while joint == ",":
            value, at = _word(text, at, _BARE_VALUE)
            if value is None:
                raise ValueError(f'but a value is missing. {_EXAMPLE}. A blank cell is ""')
            if not (found := _AFTER_VALUE.match(text, at)):
                raise ValueError(
                    f'but only "and" can join conditions, and commas list the values of one. {_EXAMPLE}. '
                    f"{_QUOTES}"
                )
            values.append(value)
            at, joint = found.end(), found[1]
        if len(values) > 1 and sign not in ("=", "!="):
            raise ValueError(
                f"but {sign} takes one value. Write a number like 1500.5, a date like 2024-12-31"
            )
        conditions.append(Condition(column, sign, tuple(values)))
    return conditions


def _word(text: str, at: int, bare: re.Pattern[str]) -> tuple[str | None, int]:
    """A column or a value, if there is one, and where it ends."""
    if found := _QUOTED.match(text, at):
        quote = found[1][0]
        return found[1][1:-1].replace(2 * quote, quote), found.end()
    found = bare.match(text, at)
    assert found is not None
    # An apostrophe may begin a name, as in 's-Hertogenbosch.
    if (word := found[0].strip()).startswith(('"', "`", "“")):
        raise ValueError("but a quote is not closed")
    return word or None, found.end()
