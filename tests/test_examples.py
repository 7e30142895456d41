import tomllib
from pathlib import Path

import pytest

import geoufl
from geoufl.examples import copy_example, list_examples
from geoufl.inputs import read_demand, read_sites
from geoufl.settings.scenario_file import resolve

ROOT = Path(__file__).resolve().parents[1]


def test_the_examples_have_titles():
    assert list(list_examples()) == ["cache-nodes", "parcel-lockers", "plants", "warehouses"]
    assert "United States" in list_examples()["warehouses"]


@pytest.mark.parametrize(("name", "size"), [("warehouses", (3355, 300)), ("cache-nodes", (6204, 400))])
def test_a_copy_stands_alone_and_reads_cleanly(tmp_path, name, size):
    folder = tmp_path / "new" / "folder"
    assert copy_example(name, folder) == folder / f"{name}.toml"
    assert [path.name for path in (folder / "data").iterdir()] == [name]
    assert "CC BY 4.0" in (folder / "data" / name / "CREDITS.txt").read_text()
    scenario = resolve(folder / f"{name}.toml", {})
    assert scenario.demand.resolve().is_relative_to(folder.resolve())
    assert scenario.sites.resolve().is_relative_to(folder.resolve())
    demand, sites = read_demand(scenario), read_sites(scenario)
    assert (len(demand), len(sites)) == size
    assert demand.warnings == sites.warnings == ()


@pytest.mark.parametrize(
    ("name", "least", "most"), [("warehouses", 10, 25), ("cache-nodes", 30, 70), ("parcel-lockers", 4, 12)]
)
def test_each_runs_in_place_and_opens_a_readable_number_of_sites(name, least, most):
    plan = geoufl.plan(scenario=ROOT / "config" / f"{name}.toml")
    assert least <= len(plan.open_sites) <= most
    assert plan.gap <= 0.001


def test_the_port_ships_what_the_plants_cannot():
    plan = geoufl.plan(scenario=ROOT / "config" / "plants.toml", target_gap=0.001)
    assert plan.summary["warnings"] == []
    assert 6 <= len(plan.open_sites) <= 20
    shipped = plan.supply.set_index("name")["weight_supplied"]
    assert shipped["Port of Long Beach"] == pytest.approx(plan.summary["total_weight"] - 430_000)


def test_buildings_that_the_extract_cuts_are_warned_of_once():
    [warning] = geoufl.plan(scenario=ROOT / "config" / "parcel-lockers.toml").summary["warnings"]
    assert "left out 23 of 1,167 rows: the shape is unclosed or cut by the edge of the data" in warning


def test_copying_again_is_harmless_and_never_overwrites_an_edit(tmp_path):
    scenario = copy_example("warehouses", tmp_path)
    assert copy_example("warehouses", tmp_path) == scenario
    scenario.write_text("rate = 2")
    (places := tmp_path / "data/warehouses/us_places.csv").unlink()
    with pytest.raises(geoufl.InputError, match=r"warehouses\.toml is already there"):
        copy_example("warehouses", tmp_path)
    assert scenario.read_text() == "rate = 2"
    assert not places.exists()


def test_an_unknown_name_or_an_unusable_folder(tmp_path):
    with pytest.raises(geoufl.InputError, match='Did you mean "warehouses"'):
        copy_example("warehouse", tmp_path)
    (tmp_path / "file").touch()
    with pytest.raises(geoufl.InputError, match="cannot be written"):
        copy_example("warehouses", tmp_path / "file")


def test_the_wheel_is_told_of_every_example():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    folders = ["config", *(f"data/{name}" for name in list_examples())]
    shipped = project["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"]
    assert shipped == {folder: f"geoufl/bundled/{folder}" for folder in folders}
