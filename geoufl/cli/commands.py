"""The commands. Each loads the heavy libraries only when it runs, so that the help appears at once."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import geoufl
from geoufl.cli.flags import Command, with_flags
from geoufl.cli.inspection import inspection_report
from geoufl.cli.progress_line import shown_progress
from geoufl.cli.reports import format_advice, gap_advice, plan_report, solution_report, verdict_report
from geoufl.cli.terminal import say, say_json, warn
from geoufl.messages.wording import counted
from geoufl.settings.descriptions import SETTINGS
from geoufl.settings.scenario_file import resolve

app = typer.Typer(
    help=geoufl.__doc__,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="rich",
    context_settings={"help_option_names": ["--help", "-h"]},
)

_DEFAULT_OUT, _COMPARISON_OUT = Path("geoufl-plan"), Path("geoufl-comparison")
_SOLVING = [*(name for name, setting in SETTINGS.items() if setting.group == "Solving"), "nearest"]
_NOT_VERIFIED = 1
# Weights and opening costs decide which rows can be used, so they do bear on the table.
_NOT_FOR_COSTS = [
    name
    for name, setting in SETTINGS.items()
    if setting.group not in ("Inputs", "Reading", "Distance", "Roads")
    and name not in ("weight", "opening_cost", "threads", "scheduler")
] + [name for name in SETTINGS if name.startswith("supply_") and SETTINGS[name].group == "Reading"]

_ScenarioFile = Annotated[
    str | None,
    typer.Argument(
        metavar="SCENARIO.toml", help="A file of settings. Flags override it.", show_default=False
    ),
]
_Json = Annotated[
    bool, typer.Option("--json", metavar="", help="Print the summary as JSON, and nothing else.")
]


class _BenchmarkFormat(StrEnum):
    orlib = "orlib"
    simple = "simple"
    pmed = "pmed"
    holmberg = "holmberg"
    two_stage = "two-stage"


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import PackageNotFoundError, version

        try:
            say(f"geoufl {version('geoufl')}")
        except PackageNotFoundError:
            say("geoufl (a source folder, not installed)")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool,
        typer.Option(
            "--version", metavar="", callback=_show_version, is_eager=True, help="Show the version."
        ),
    ] = False,
) -> None:
    pass


@app.command(cls=Command)
@with_flags(SETTINGS)
def plan(file: _ScenarioFile = None, as_json: _Json = False, **settings: Any) -> None:
    """Make a plan and write its folder."""
    scenario = resolve(file, settings)
    out = scenario.out or _DEFAULT_OUT.absolute()
    with shown_progress() as progress:
        from geoufl.pipeline.plan import make_plan

        result = make_plan(scenario.model_copy(update={"out": out}), progress)
    warn(result.summary["warnings"])
    if as_json:
        say_json(result.summary)
        return
    where = _where("plan", out, has_map="map" in scenario.formats and result._tables.has_locations)
    say(
        *plan_report(
            result._tables.shown_summary,
            result._tables.site_figures,
            result._tables.supplier_figures,
            result._tables.zones,
        ),
        *gap_advice(result.summary, scenario),
        where,
        *format_advice(scenario.formats, has_locations=result._tables.has_locations),
    )


@app.command(cls=Command)
@with_flags(SETTINGS)
def sweep(
    file: _ScenarioFile = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUES",
            help="A setting and its values: count=1..12 or opening_cost=1e5,2e5. Repeat it for a grid.",
            show_default=False,
        ),
    ] = None,
    plan_maps: Annotated[
        bool, typer.Option("--plan-maps", metavar="", help="Give each plan its own map.")
    ] = False,
    as_json: _Json = False,
    **settings: Any,
) -> None:
    """Make a plan for each value of a setting, and set them side by side."""
    from geoufl.cli.sweeping import run_sweep

    out, has_map = run_sweep(file, settings, vary or [], plan_maps=plan_maps, as_json=as_json)
    if not as_json:
        say("", _where("sweep", out, has_map=has_map))


@app.command(cls=Command)
def compare(
    first: Annotated[Path, typer.Argument(metavar="A", help="A plan's folder.", show_default=False)],
    second: Annotated[
        Path, typer.Argument(metavar="B", help="The plan to set beside it.", show_default=False)
    ],
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="Where to write the map.")] = _COMPARISON_OUT,
    as_json: _Json = False,
) -> None:
    """Set two saved plans side by side, in a table and on one map."""
    with shown_progress():
        from geoufl.cli.comparing import comparison_report

        comparison = geoufl.compare(first, second)
        folder = comparison.save(out)
    warn(comparison.summary["warnings"])
    if as_json:
        say_json(comparison.summary)
    else:
        say(*comparison_report(comparison._found), _where("comparison", folder, has_map=comparison._has_map))


@app.command(cls=Command)
@with_flags([name for name in SETTINGS if name != "out"], hidden=_NOT_FOR_COSTS)
def costs(
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="The table: .csv or .parquet.", show_default=False)
    ],
    file: _ScenarioFile = None,
    as_json: _Json = False,
    **settings: Any,
) -> None:
    """Write the distance table alone: all pairs, or each point's --nearest sites."""
    scenario = resolve(file, settings).model_copy(update={"out": None})
    with shown_progress() as progress:
        from geoufl.pipeline.write_costs import FORMAT_VERSION, write_costs

        rows, warnings = write_costs(scenario, out, progress)
    idle = [SETTINGS[name].flag for name in _NOT_FOR_COSTS if settings.get(name) not in (None, [])]
    warnings = [*warnings, *(f"{flag} has no effect on a distance table." for flag in idle)]
    warn(warnings)
    if as_json:
        say_json({"format_version": FORMAT_VERSION, "rows": rows, "warnings": warnings})
    else:
        say(f"Wrote {counted(rows, 'distance')} to {out}.")


@app.command(cls=Command)
@with_flags(
    [
        *(name for name in SETTINGS if name.startswith("demand_")),
        "strict",
        "weight",
        "sum_by",
        "postcodes_url",
    ],
    without="demand-",
)
def inspect(
    file: Annotated[str, typer.Argument(metavar="FILE", help="Demand points or sites.", show_default=False)],
    as_json: _Json = False,
    **settings: Any,
) -> None:
    """Show how a file is read, before anything is solved."""
    scenario = resolve(None, {"demand": file} | settings)
    with shown_progress() as progress:
        from geoufl.pipeline.inspect_file import inspect_file

        found = inspect_file(scenario, progress)
    warn(found["warnings"])
    if as_json:
        say_json(found)
    else:
        say(*inspection_report(found))


@app.command(cls=Command)
@with_flags(["count", "max_count", "split", *_SOLVING])
def solve(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The benchmark file.", show_default=False)],
    format: Annotated[_BenchmarkFormat, typer.Option(help="The file's layout.")] = _BenchmarkFormat.orlib,
    capacity: Annotated[
        str | None,
        typer.Option(
            metavar="file|NUMBER",
            help="Honour the file's capacities, or this one at every site. [dim]Default: file with "
            "--split, holmberg or two-stage, else none.[/dim]",
            show_default=False,
        ),
    ] = None,
    trace: Annotated[
        bool,
        typer.Option("--trace", metavar="", help="Show the rounds or events of greedy, jms, rank or dual."),
    ] = False,
    as_json: _Json = False,
    **settings: Any,
) -> None:
    """Solve a benchmark file, which has no geography."""
    scenario = resolve(None, settings)
    with shown_progress() as progress:
        from geoufl.pipeline.solve_file import solve_file

        summary = solve_file(file, format.value, scenario, progress, capacity=capacity, trace=trace)
    warn(summary["warnings"])
    if as_json:
        say_json(summary)
    else:
        say(*solution_report(summary))


def _moved(name: str) -> Any:
    return typer.Option(metavar="FILE", help=f"Where the {name} file is now.", show_default=False)


@app.command(cls=Command)
@with_flags(["cache_dir"])
def verify(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="The plan's folder.", show_default=False)],
    demand: Annotated[list[Path] | None, _moved("demand")] = None,
    sites: Annotated[list[Path] | None, _moved("sites")] = None,
    roads: Annotated[Path | None, _moved("roads")] = None,
    demand_lookup: Annotated[Path | None, _moved("demand's lookup")] = None,
    demand_area: Annotated[Path | None, _moved("demand's area")] = None,
    zones: Annotated[Path | None, _moved("zones")] = None,
    sites_lookup: Annotated[Path | None, _moved("sites' lookup")] = None,
    matrix: Annotated[Path | None, _moved("matrix")] = None,
    baseline_sites: Annotated[list[Path] | None, _moved("baseline sites")] = None,
    baseline_sites_lookup: Annotated[Path | None, _moved("baseline sites' lookup")] = None,
    tariff: Annotated[Path | None, _moved("tariff")] = None,
    sizes: Annotated[Path | None, _moved("sizes")] = None,
    supply: Annotated[list[Path] | None, _moved("supply")] = None,
    supply_lookup: Annotated[Path | None, _moved("supply's lookup")] = None,
    supply_matrix: Annotated[Path | None, _moved("supply matrix")] = None,
    as_json: _Json = False,
    **settings: Any,
) -> None:
    """Check a saved plan's cost, constraints and bound from its inputs."""
    with shown_progress() as progress:
        from geoufl.verify.check_folder import verify as verify_folder

        moved = {
            "demand": demand,
            "sites": sites,
            "roads": roads,
            "matrix": matrix,
            "sizes": sizes,
            "demand_area": demand_area,
            "zones": zones,
        } | settings
        moved |= {"demand_lookup": demand_lookup, "sites_lookup": sites_lookup, "tariff": tariff}
        moved |= {"baseline_sites": baseline_sites, "baseline_sites_lookup": baseline_sites_lookup}
        moved |= {"supply": supply, "supply_lookup": supply_lookup, "supply_matrix": supply_matrix}
        verdict = verify_folder(folder, moved, progress)
    if as_json:
        say_json(verdict.summary)
    else:
        say(*verdict_report(verdict.summary | verdict.terms))
    if verdict.differences:
        raise typer.Exit(_NOT_VERIFIED)


@app.command(cls=Command)
def example(
    name: Annotated[str | None, typer.Argument(help="The example to copy.", show_default=False)] = None,
    folder: Annotated[
        Path | None,
        typer.Argument(help="Where to put it. Default: a folder of its name.", show_default=False),
    ] = None,
) -> None:
    """List the bundled scenarios, or copy one out with its data."""
    from geoufl.examples import copy_example, list_examples

    if name is None:
        titles = list_examples()
        width = max(map(len, titles))
        say(*(f"{name:<{width}}  {title}" for name, title in titles.items()))
        say("", "Copy one with: geoufl example NAME FOLDER")
        return
    scenario_file = _short(copy_example(name, folder or Path(name)))
    argument = f'"{scenario_file}"' if " " in scenario_file else scenario_file
    say(f"Copied {name}. Run it with: geoufl plan {argument}")


def _where(what: str, out: Path, *, has_map: bool) -> str:
    to_open = f" Open {_short(out / 'map.html')} in a browser." if has_map else ""
    return f"The {what} is in {_short(out)}.{to_open}"


def _short(path: Path) -> str:
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
