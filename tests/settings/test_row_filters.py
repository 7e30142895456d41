import random

import pytest

from geoufl import InputError
from geoufl.settings.row_filters import parse_filter
from geoufl.settings.scenario_file import resolve


@pytest.mark.parametrize(
    ("text", "conditions"),
    [
        ("Year=2024 AND kg >= 0", [("Year", "=", ("2024",)), ("kg", ">=", ("0",))]),
        ("Ship to state <> CA, OR", [("Ship to state", "!=", ("CA", "OR"))]),
        ('"a=b"=="Smith and Co, Inc",""', [("a=b", "=", ("Smith and Co, Inc", ""))]),
        ("Town='s-Hertogenbosch,Andover", [("Town", "=", ("'s-Hertogenbosch", "Andover"))]),
        ("Date<5 Jan 2024 17:30", [("Date", "<", ("5 Jan 2024 17:30",))]),
        ("a=__import__('os')", [("a", "=", ("__import__('os')",))]),
    ],
)
def test_conditions(text, conditions):
    assert parse_filter(text) == conditions


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Year", "needs a column"),
        ("Year=", "value is missing"),
        ("Year=2024 and", "needs a column"),
        ("Country=Trinidad and Tobago", "Put quotes"),
        ("State=CA or State=OR", 'only "and"'),
        ("kg>1,000", "takes one value"),
        ('Name="Acme', "not closed"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match=f"demand_where is .*{cause}"):
        resolve(None, {"demand_where": text})


def test_any_text_is_parsed_or_refused_and_anything_can_be_quoted():
    draw = random.Random(0)
    pieces = [*"=<>!,\"'`“” \n\\(≥é", " and ", "and", "a", "a=1", "2024"]

    def noise():
        return "".join(draw.choices(pieces, k=draw.randint(1, 8)))

    def quote(text):
        return '"' + text.replace('"', '""') + '"'

    outcomes = set()
    for _ in range(5000):
        try:
            outcomes.add(all(each.column and each.values for each in parse_filter(noise())))
        except ValueError as error:
            outcomes.add(str(error)[:4])
        wanted = [(noise(), draw.choice(["=", "!="]), (noise(), noise())) for _ in range(2)]
        text = " and ".join(quote(name) + sign + ",".join(map(quote, each)) for name, sign, each in wanted)
        assert parse_filter(text) == wanted
    assert outcomes == {True, "but "}
