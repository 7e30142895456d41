"""Each notebook runs from top to bottom, in this process, in a folder laid out like a clone."""

import ast
import re
import shutil
from pathlib import Path

import nbformat
import pytest

ROOT = Path(__file__).resolve().parents[1]
each_notebook = pytest.mark.parametrize(
    "path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem
)


def cells(path, kind):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    return [cell for cell in notebook.cells if cell.cell_type == kind]


def run_cell(cell, names):
    """As Jupyter does: the value of a last expression is rendered."""
    *statements, last = ast.parse(cell.source).body
    if not isinstance(last, ast.Expr):
        return exec(compile(cell.source, cell.id, "exec"), names)
    exec(compile(ast.Module(statements, []), cell.id, "exec"), names)
    value = eval(compile(ast.Expression(last.value), cell.id, "eval"), names)
    return value._repr_html_() if hasattr(value, "_repr_html_") else repr(value)


@each_notebook
def test_it_runs_and_leaves_no_files(path, tmp_path, monkeypatch):
    for folder in ("config", "data"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    (tmp_path / "notebooks").mkdir()
    monkeypatch.chdir(tmp_path / "notebooks")
    names = {}
    for cell in cells(path, "code"):
        run_cell(cell, names)
    assert not list(Path.cwd().iterdir())


@each_notebook
def test_it_is_stored_without_outputs(path):
    assert not any(cell.outputs or cell.execution_count for cell in cells(path, "code"))


@each_notebook
def test_the_readme_leads_to_it_and_its_links_lead_somewhere(path):
    assert f"(notebooks/{path.name})" in (ROOT / "README.md").read_text(encoding="utf-8")
    text = "\n".join(cell.source for cell in cells(path, "markdown"))
    assert all((path.parent / link).exists() for link in re.findall(r"\]\((\.\./[^)#]+)", text))
