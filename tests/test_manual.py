"""The calls in the tables of the "Coming from" pages, and the notebooks."""

import doctest
import re

import nbformat
import pytest
from nbclient import NotebookClient

from tests.support import ROOT, outside_data, quietly

VIGNETTES = sorted((ROOT / "vignettes").glob("*.ipynb"))


@pytest.mark.parametrize("peer", ["r", "arch", "stochvol", "rmgarch", "factorstochvol", "pomp"])
def test_our_side_of_each_table_runs(peer):
    page = (ROOT / "docs" / f"from-{peer}.md").read_text(encoding="utf-8")
    section = page.partition("## Calls")[2].partition("\n## ")[0]
    rows = re.findall(r"^\| (.+) \| `(.+)` \|$", section, re.MULTILINE)
    assert len(rows) == section.count("\n| ") - 1 > 8
    names = {}
    with quietly():
        for example in doctest.DocTestParser().get_examples(section):
            exec(example.source, names)
        for theirs, ours in rows:
            exec(ours, names)
            if peer == "arch":
                exec(theirs.strip("`"), names)


@pytest.mark.parametrize("path", VIGNETTES, ids=lambda path: path.stem)
def test_a_vignette_is_stored_with_all_its_output(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert any("image/png" in str(cell.outputs) for cell in cells)
    assert not [out for cell in cells for out in cell.outputs if out.get("name") == "stderr"]


@pytest.mark.study
@pytest.mark.parametrize("path", VIGNETTES, ids=lambda path: path.stem)
def test_a_vignette_runs(path, monkeypatch):
    notebook = nbformat.read(path, as_version=4)
    if "GBPUSD_CSV" in str(notebook.cells):
        monkeypatch.setenv("GBPUSD_CSV", str(outside_data("gbpusd-1981-1985.csv")))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    stored = figures_by_cell(notebook)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": path.parent}}).execute()
    assert figures_by_cell(notebook) == stored  # running replaces every cell's output


def figures_by_cell(notebook):
    outputs = (cell.get("outputs", []) for cell in notebook.cells)
    return [sum("image/png" in out.get("data", {}) for out in own) for own in outputs]
