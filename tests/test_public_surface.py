"""What programs may rely on. An entry here may be added, but once released never changed or removed."""

import dataclasses
import inspect
import json

import pytest
import typer.main

import geoufl
from geoufl.cli import run
from geoufl.cli.commands import app
from geoufl.settings.descriptions import SETTINGS
from tests.pipeline.test_plan import places


def words(*texts):
    return {word for text in texts for word in text.split()}


READING = "x y id name crs layer encoding decimal tags lookup lookup_layer lookup_key"
KEYS = {
    *(f"{side}_{name}" for side in ("demand", "sites", "supply") for name in READING.split()),
    *words("""
    demand sites max_candidates strict weight opening_cost rate handling_cost
    metric unit detour matrix matrix_value matrix_demand matrix_site matrix_layer matrix_encoding
    matrix_decimal distance_unit nearest roads mode direction max_snap_m overpass_url nominatim_url cache_dir
    objective count max_count must_open must_close sites_status baseline max_distance within unserved_cost
    capacity split max_copies redundancy solver target_gap time_limit seed threads scheduler
    tariff tariff_layer tariff_encoding tariff_decimal
    matrix_fill matrix_rows matrix_no_route budget
    min_load postcodes_url
    demand_density demand_area demand_area_layer
    demand_where sites_where baseline_sites_where supply_where sum_by growth growth_where
    sites_group min_per_group max_per_group
    sizes sizes_layer sizes_encoding sizes_decimal
    add max_closed max_opened baseline_sites baseline_sites_x baseline_sites_y baseline_sites_id
    baseline_sites_name baseline_sites_crs baseline_sites_layer baseline_sites_encoding baseline_sites_decimal
    baseline_sites_tags baseline_sites_lookup baseline_sites_lookup_layer baseline_sites_lookup_key
    service_level closing_cost outage_service_level
    supply supply_rate supply_price supply_capacity supply_share supply_opening_cost product supply_product
    supply_matrix supply_matrix_value supply_matrix_supplier supply_matrix_site supply_matrix_rows
    supply_matrix_no_route supply_matrix_layer supply_matrix_encoding supply_matrix_decimal
    anywhere zones zones_name zones_layer
    currency weight_unit output_crs
    out formats lines title tiles credits
    """),
}
SOLVING = "solver target_gap time_limit seed threads scheduler nearest"
SUMMARY = """
    format_version solver objective total_cost total_opening_cost total_service_cost total_unserved_cost
    lower_bound price_bound gap interrupted open_sites demand_points total_weight skipped_rows unserved_points
    unserved_weight served_share mean_distance worst_distance distance_unit what_if_settings stages warnings
    credits p90_distance p95_distance
"""
PLAN = ["--demand=demand.csv", "--sites=sites.csv", "--count=3", "--formats=csv"]


def untyped(function):
    signature = inspect.signature(function)
    parameters = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return str(inspect.Signature(parameters))


def test_names():
    assert set(geoufl.__all__) == words(
        "plan Plan sweep Sweep compare Comparison solve Solution Error InputError InfeasibleError"
    )
    assert issubclass(geoufl.InputError, geoufl.Error)
    assert issubclass(geoufl.InfeasibleError, geoufl.Error)


@pytest.mark.parametrize(
    ("function", "signature"),
    [
        (geoufl.plan, "(demand=None, sites=None, *, scenario=None, progress=False, **settings)"),
        (
            geoufl.sweep,
            "(demand=None, sites=None, *, vary, scenario=None, plan_maps=False, progress=False, **settings)",
        ),
        (
            geoufl.solve,
            "(costs, opening_costs=None, weights=None, count=None, capacity=None, *, max_count=None, "
            "budget=None, sites_group=None, min_per_group=None, max_per_group=None, "
            "sizes=None, "
            "objective='cost', must_open=None, must_close=None, handling_cost=None, max_distance=None, "
            "service_level=None, outage_service_level=None, "
            "within=None, unserved_cost=None, min_load=None, split=False, max_copies=None, "
            "redundancy=None, supply_costs=None, supply_capacity=None, supply_share=None, "
            "supply_opening_cost=None, solver='auto', "
            "target_gap=None, time_limit=None, seed=0, threads=None, scheduler=None, nearest=None, "
            "trace=False, progress=False)",
        ),
        (geoufl.Plan.load, "(folder)"),
        (geoufl.Plan.save, "(self, folder, *, progress=False)"),
        (geoufl.Plan.map, "(self)"),
        (geoufl.Plan.plot, "(self, ax=None)"),
        (geoufl.Sweep.save, "(self, folder)"),
        (geoufl.Sweep.map, "(self)"),
    ],
    ids=lambda given: getattr(given, "__qualname__", ""),
)
def test_signatures(function, signature):
    assert untyped(function) == signature


def test_members():
    def members(kind):
        fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
        return {name for name in (*dir(kind), *fields) if not name.startswith("_")}

    assert members(geoufl.Plan) == words(
        "total_cost lower_bound gap open_sites summary sites candidates demand assignments skipped "
        "supply flows zones",
        "map plot save load",
    )
    assert members(geoufl.Sweep) == words("runs plans warnings map save")
    assert members(geoufl.Comparison) == words(
        "cost_change opened closed moved_weight summary table map save"
    )
    assert members(geoufl.Solution) == words(
        "solver open_sites assignment links copies unserved total_cost total_opening_cost total_service_cost",
        "total_unserved_cost lower_bound gap prices price_bound rule_prices interrupted stages trace",
        "objective_value objective_bound sizes flows open_suppliers total_supply_cost",
    )
    solution = geoufl.solve([[1]], 1)
    assert solution.links._fields == ("point", "site", "weight", "distance", "cost", "rank")
    assert solution.stages[0]._fields == ("name", "cost", "seconds")


def test_scenario_keys_and_their_choices():
    assert set(SETTINGS) == KEYS
    assert {name: " ".join(setting.choices) for name, setting in SETTINGS.items() if setting.choices} == {
        **dict.fromkeys(
            (
                "demand_decimal",
                "sites_decimal",
                "baseline_sites_decimal",
                "matrix_decimal",
                "tariff_decimal",
                "sizes_decimal",
                "supply_decimal",
                "supply_matrix_decimal",
            ),
            "point comma",
        ),
        "metric": "haversine road-distance road-time",
        "unit": "km mi",
        "matrix_rows": "demand sites",
        "supply_matrix_rows": "supply sites",
        "mode": "car truck bike foot",
        "direction": "from-site to-site round-trip",
        "objective": "cost coverage worst-distance",
        "solver": "auto exact greedy jms rank dual",
        "formats": "geojson csv gpkg map xlsx png",
        "lines": "straight route",
    }


def test_commands_and_flags():
    names = {
        "plan": KEYS | {"json"},
        "sweep": KEYS | words("vary plan_maps json"),
        "costs": KEYS | {"json"},
        "inspect": words(READING, "density area area_layer", "where sum_by weight strict postcodes_url json"),
        "solve": words(SOLVING, "format capacity split count max_count trace json"),
        "verify": words("demand demand_area sites roads matrix demand_lookup sites_lookup cache_dir json")
        | words("baseline_sites baseline_sites_lookup tariff sizes supply supply_lookup supply_matrix zones"),
        "compare": words("out json"),
        "example": set(),
    }
    assert {
        name: {flag for parameter in command.params for flag in parameter.opts if flag.startswith("--")}
        for name, command in typer.main.get_command(app).commands.items()
    } == {command: {"--" + name.replace("_", "-") for name in own} for command, own in names.items()}


@pytest.fixture
def printed(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    places(1, 12).to_csv("demand.csv", index=False)
    places(2, 5).to_csv("sites.csv", index=False)

    def printed(*arguments):
        assert run([*arguments, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return printed


@pytest.mark.parametrize(
    ("flags", "added"),
    [
        ("", ""),
        ("--objective=worst-distance", "objective_value objective_bound"),
        (
            "--within=100",
            "within covered_weight covered_share first_covered_share outage_covered_share outage_site",
        ),
        ("--capacity=100", "total_capacity capacity_used what_ifs_respect_capacity"),
        ("--redundancy=2", "mean_first_distance worst_first_distance"),
        ("--baseline=2-001", "baseline"),
    ],
)
def test_summary_keys(printed, flags, added):
    summary = printed("plan", *PLAN, *flags.split())
    assert set(summary) == words(SUMMARY, added)
    assert set(summary["stages"][0]) == words("name cost seconds")
    if "baseline" in summary:
        assert set(summary["baseline"]) == words(
            "open_sites total_cost gap saving saving_share mean_distance worst_distance unserved_weight",
            "kept opened closed moved_weight p90_distance p95_distance",
        )


@pytest.mark.slow
def test_what_the_other_commands_print(printed, tmp_path):
    (tmp_path / "tiny.txt").write_text("1 1\n0 5\n1\n2\n")
    assert set(printed("plan", "--demand=demand.csv", "--count=2", "--formats=csv")) == words(
        SUMMARY, "drawn_candidates"
    )
    assert set(printed("verify", "geoufl-plan")) == words(
        "format_version verified differences objective total_cost lower_bound gap price_bound price_gap",
        "rests_on_highs pairs",
    )
    inspected = printed("inspect", "demand.csv")
    assert set(inspected) == words(
        "format_version rows skipped_rows crs bounds columns total_weight sample warnings"
    )
    assert set(inspected["sample"][0]) == words("id name lon lat weight")
    assert set(printed("costs", "--demand=demand.csv", "--out=c.csv")) == words(
        "format_version rows warnings"
    )
    assert set(printed("solve", "tiny.txt")) == words(
        "format_version solver total_cost total_opening_cost total_service_cost lower_bound price_bound gap",
        "interrupted open_sites demand_points stages warnings",
    )
    swept = printed("sweep", "--demand=demand.csv", "--vary=count=1,2", "--formats=csv")
    assert set(swept) == words("format_version runs warnings")
    assert set(swept["runs"][0]) == words(
        "count total_cost lower_bound gap open_count open_sites mean_distance distance_unit "
        "status reason folder"
    )
