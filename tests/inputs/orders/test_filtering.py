import operator
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from geoufl.pipeline.summary import reading_figures
from tests.inputs.shortcuts import demand, refusal, sites

MOMENTS = [datetime(2023, 12, 20, 9, 30) + timedelta(hours=61 * step) for step in range(40)]


def rows(**columns):
    return pd.DataFrame(columns).assign(lon=lambda frame: 1.0 + frame.index, lat=50.0)


def kept(where, **columns):
    return demand(rows(**columns), demand_where=where).rows.tolist()


def test_numbers_compare_as_numbers_in_any_notation():
    values = np.arange(12) * 250.5
    german = [f"{value:,.2f}".translate(str.maketrans(",.", ".,")) for value in values]
    for sign, name in {"=": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}.items():
        truth = (np.flatnonzero(getattr(operator, name)(values, 1252.5)) + 1).tolist()
        assert (
            kept(f"net kg{sign}1252.5", **{"Net kg": german}) == kept(f"kg{sign}1252.5", kg=values) == truth
        )


@pytest.mark.parametrize(
    "spell",
    [
        lambda moment: moment,
        lambda moment: pd.Timestamp(moment, tz="Asia/Tokyo"),
        lambda moment: moment.date(),
        lambda moment: (moment - datetime(1899, 12, 30)) / timedelta(days=1),
        *(
            operator.methodcaller("strftime", form)
            for form in (
                *("%Y-%m-%dT%H:%M:%SZ", "%d.%m.%Y", "%m/%d/%Y %I:%M %p", "%d/%m/%y", "%d %b %Y"),
                *("%A, %B %d, %Y", "%d-%b-%y", "%Y%m%d"),
            )
        ),
    ],
)
def test_dates_compare_as_dates_and_the_last_day_counts_whole(spell):
    dates = [spell(moment) for moment in MOMENTS]
    truth = [row for row, moment in enumerate(MOMENTS, 1) if (moment.year, moment.month) == (2024, 1)]
    last = MOMENTS[truth[-1] - 1].date()
    assert kept(f"Date>2023 and Date<={last}", Date=dates) == kept("Date=Jan 2024", Date=dates) == truth


def test_the_order_of_day_and_month_is_never_guessed_in_silence():
    assert "day or the month" in refusal(kept, "d>=2024-03-01", d=["1/4/2024", "4/1/2024"])
    assert kept("d>=2024-01-01", d=["1/4/2024", "4/1/2023"]) == [1]
    assert "day first in" in refusal(kept, "d>=2024-01-01", d=["13/4/2024", "4/13/2024"])
    assert "could have the day" in refusal(kept, "d>=1/4/2024", d=["2024-02-01", "2024-05-01"])
    dotted = demand(rows(d=["1.4.2024", "4.1.2024"]), demand_where="d>=2024-03-01")
    assert dotted.rows.tolist() == [1]
    assert "taken to be the day" in dotted.warnings[0]


def test_text_and_postcodes():
    assert kept("State=ca,OR", State=["CA ", "TX", "or", None]) == [1, 3]
    assert kept('State!=TX,""', State=["CA ", "TX", "or", None]) == [1, 3]
    assert kept("ZIP=02134", ZIP=[2134, "02134-1000", "21340", "02134"]) == [1, 2, 4]
    assert kept("code=12345678901234567", code=["12345678901234567", "12345678901234568"]) == [1]


def test_messages_show_the_values():
    frame = rows(State=["CA", "Texas", "CA"], kg=["5", "heavy", "7"])
    assert '"TX" in --demand-where matches no row. "State" holds "CA", "Texas".' in "".join(
        demand(frame, demand_where="State=CA,TX").warnings
    )
    assert 'Did you mean "Texas"' in refusal(demand, frame, demand_where="State=Texsa")
    assert "at once" in refusal(demand, frame, demand_where="State=CA and State=Texas")
    assert 'holds "CA", "Texas"' in refusal(demand, frame, demand_where="State>5")
    assert 'not a number: "heavy"' in demand(frame, demand_where="kg>0").warnings[0]
    assert not demand(frame, demand_where="kg>0 and State=CA").warnings
    assert "row 2" in refusal(demand, frame, demand_where="kg>0", strict=True)
    assert "no column" in refusal(demand, frame, demand_where="Stat=CA")


def test_rows_keep_their_numbers_and_are_not_skipped():
    found = sites(rows(kind=["shop", "DC", "DC"]), 1.0, sites_where=["kind=DC", "lon>0"])
    assert (found.ids.tolist(), len(found.skipped)) == (["2", "3"], 0)
    assert reading_figures(sites=found) == {"reading": {"sites": {"rows": 3, "filtered_rows": 1}}}


def test_of_joined_files_one_may_have_no_row_that_fits_or_grows():
    files = [rows(Year=[year, year]) for year in (2022, 2023, 2024)]
    found = demand(files, demand_where="Year>2022", growth=1.5, growth_where="Year=2024")
    assert found.numbers["weight"].tolist() == [1, 1, 1.5, 1.5]
    assert (found.tally["rows"], found.tally["filtered_rows"]) == (6, 2)
    assert "no row fits" in refusal(demand, files, demand_where="Year=2020")
    assert "no row fits" in refusal(demand, files, growth=2, growth_where="Year=2020")


def test_a_growth_that_looks_like_a_percentage_is_queried():
    assert "For 20% more, write 1.2." in str(demand(rows(Year=[2024]), growth=20).warnings)
    assert "growth" not in str(demand(rows(Year=[2024]), growth=2).warnings)
