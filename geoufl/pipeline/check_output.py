"""Refusing an output that could not be written, before time is spent on the plan."""

from geoufl.export.plan_folder import check_folder, without_geography
from geoufl.pipeline.measure import Measured
from geoufl.pipeline.output_crs import given_crs
from geoufl.settings.scenario import Scenario


def check_output(scenario: Scenario) -> None:
    """Before anything is read or downloaded."""
    given_crs(scenario)
    if scenario.tiles is not None:
        from geoufl.maps import check_tiles  # Loads Folium, which a plan with no map does without.

        check_tiles(scenario.tiles)
    if scenario.out is not None:
        check_folder(scenario.out, scenario)


def check_further_files(given: Scenario, completed: Scenario, measured: Measured) -> None:
    """Only now is it known whether the folder will also hold roads, places or a list of skipped rows, and
    whether a scenario.toml of the user's own says all that ours would.
    """
    if not (measured.demand.is_located.all() and measured.sites.is_located.all()):
        completed = without_geography(completed)
    if given.out is not None and (
        completed is not given or measured.roads_input or measured.has_skipped_rows or measured.matches
    ):
        check_folder(
            given.out,
            completed,
            measured.roads_input,
            measured.matches,
            has_skipped_rows=measured.has_skipped_rows,
        )
