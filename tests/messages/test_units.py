"""currency and weight_unit, from the words to the reports, refusals, pages and sweeps."""

import json

import pandas as pd
import pytest

import geoufl
from geoufl.cli import run
from geoufl.messages.rule_words import rule_sentences
from geoufl.messages.units import money
from geoufl.sweeps.solving import ChainSolver
from geoufl.verify.check_folder import verify

PLACES = pd.DataFrame({"id": ["A", "B"], "lon": [0.0, 1.0], "lat": [0.0, 0.0], "weight": [1200, 2000]})
LINES = pd.concat([PLACES, PLACES[:1].assign(id="C", weight=-1500)], ignore_index=True)


@pytest.mark.parametrize(
    ("currency", "amount", "text"),
    [
        ("$", -1200.4, "-$1,200"),
        ("€", 12.46, "€12.46"),
        ("R$", 0.5, "R$0.50"),
        ("£", 0.0005, "£0.0005"),
        ("EUR", -7, "-7 EUR"),
        ("M$", 300, "300 M$"),
        (None, 12.46, "12.5"),
    ],
)
def test_a_symbol_goes_before_and_a_word_after(currency, amount, text):
    assert money({"currency": currency}, amount) == text


def test_the_report_and_the_checker(tmp_path, monkeypatch, capsys):
    def said(*words):
        assert run(list(words)) == 0
        return " ".join(capsys.readouterr().out.split())

    monkeypatch.chdir(tmp_path)
    PLACES.to_csv("p.csv", index=False)
    plan = ["plan", "--demand=p.csv", "--sites=p.csv", "--formats=csv", "--currency=$", "--weight-unit=t"]
    report = said(*plan, "--baseline=A", "--rate=1", "--opening-cost=1000")
    # A degree on the equator is 111.195 km.
    assert "Demand (t) Opening cost ($)" in report
    assert "The plan keeps today's 1 site and opens 1 new site." in report
    assert "Today's network costs $223,390; the plan saves $221,390 (99.1%)." in report
    assert "2,000 t (62.5%) would be served from another site." in report
    assert "Total cost $2,000" in said("verify", "geoufl-plan")
    for report in (said(*plan, "--count=1"), said("verify", "geoufl-plan")):
        assert "Weighted distance 133,434 t km" in report
        assert "$" not in report


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"capacity": 2500, "count": 1}, "the demand is 3,200 {t}, but"),
        ({"capacity": 1900}, "weighs 2,000 {t}"),
        ({"min_load": 2000, "count": 2}, "the whole load is 3,200 {t}."),
        ({"budget": 2.5}, "budget is $2.50, but the cheapest site that may open costs $10."),
    ],
)
def test_refusals(settings, words):
    with pytest.raises(geoufl.InfeasibleError) as refusal:
        geoufl.plan(PLACES, PLACES, opening_cost=10, currency="$", weight_unit="{t}", **settings)
    assert words in str(refusal.value)


def test_a_rules_price_is_for_the_step_that_it_names():
    summary = {"currency": "$", "weight_unit": "kg", "total_weight": 5e5, "open_sites": ["A", "B"]}
    summary |= {"priced_rules": ["min_load"], "rule_prices": {"min_load": 0.25}}
    assert "1,000 kg less at every site could save up to $250." in rule_sentences(summary)[0]


def test_the_page_keeps_labels_as_text():
    plan = geoufl.plan(PLACES, PLACES, opening_cost=10, rate=1, currency="<b>", weight_unit="</script>")
    page = plan.map().get_root().render()
    assert "20 &lt;b&gt;" in page
    assert "3,200 &lt;/script&gt;" in page
    assert "total cost 20 <b>" in repr(plan)


def test_a_sweep_resumes_across_labels_as_if_it_had_begun_with_them(tmp_path, monkeypatch):
    def swept(folder, **labels):
        made = geoufl.sweep(
            LINES,
            PLACES,
            vary={"count": [1, 2]},
            sum_by="id",
            capacity=2500,
            formats="csv",
            out=tmp_path / folder,
            **labels,
        )
        summary = json.loads((tmp_path / folder / "count-2" / "summary.json").read_text(encoding="utf-8"))
        return made.warnings, made.runs["reason"].tolist(), summary | {"stages": None}

    afresh, unlabelled = swept("afresh", weight_unit="kg", currency="€"), swept("resumed")
    assert "a weight of -1,500 kg" in " ".join(afresh[0])
    solve, counts = ChainSolver.solve, []
    monkeypatch.setattr(ChainSolver, "solve", lambda *given: counts.append(given[1].count) or solve(*given))
    assert swept("resumed", weight_unit="kg", currency="€") == afresh
    assert verify(tmp_path / "resumed" / "count-2", {}).terms["currency"] == "€"
    assert swept("resumed") == unlabelled
    assert counts == [1, 1]  # Only the refusal is worded again.
