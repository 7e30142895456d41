"""The way through for `geoufl costs`: read, measure, write."""

from pathlib import Path

from geoufl.cluster.connecting import searching_on_cluster
from geoufl.distances.listing import list_distances
from geoufl.export import distance_table
from geoufl.export.plan_folder import input_paths
from geoufl.messages.progress import Progress
from geoufl.numerics.kernels import working
from geoufl.pipeline import warn
from geoufl.pipeline.measure import measure
from geoufl.pipeline.out_of_reach import about_absent_pairs
from geoufl.pipeline.read import read_inputs, with_network
from geoufl.settings.descriptions import SETTINGS
from geoufl.settings.scenario import Scenario
from geoufl.storage.staging import whole_file

# Of what `geoufl costs --json` prints.
FORMAT_VERSION = 1


def write_costs(scenario: Scenario, path: Path, progress: Progress) -> tuple[int, list[str]]:
    """Write the table of distances; return its number of rows, and the warnings."""
    distance_table.check_suffix(path)
    scenario = with_network(scenario)
    with searching_on_cluster(scenario, progress, is_by_road=scenario.is_by_road):
        return _write(scenario, path, progress)


def _write(scenario: Scenario, path: Path, progress: Progress) -> tuple[int, list[str]]:
    protected = input_paths(scenario)
    of_supply = [name for name in SETTINGS if name.startswith(("supply", "product"))]
    scenario = scenario.model_copy(update=dict.fromkeys(of_supply))
    inputs = read_inputs(scenario, progress, default_opening_cost=0.0)

    with whole_file(path, protected) as draft, working(scenario.threads, progress):
        measured = measure(scenario.model_copy(update={"lines": "straight"}), inputs, progress)
        demand, sites = measured.demand, measured.sites
        progress.status("Writing the distances")
        count = min(scenario.nearest, len(sites)) if isinstance(scenario.nearest, int) else len(sites)
        pairs = list_distances(measured.distances, count)
        row_count = distance_table.write_table(draft, demand.ids, sites.ids, pairs)
        absent = about_absent_pairs(demand, measured.distances, len(demand) * count - row_count, scenario)
    return row_count, [*measured.warnings, *warn.about_metric(scenario), *absent]
