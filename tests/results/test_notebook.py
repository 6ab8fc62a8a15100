from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient


@pytest.mark.slow
def test_the_example_notebook_runs_and_shows_each_figure_once(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(Path(__file__).parents[2] / "examples" / "tour.ipynb", 4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    shown = []
    for cell in (own for own in notebook.cells if own.cell_type == "code"):
        kinds = [kind for own in cell.outputs for kind in own.get("data", ())]
        assert kinds.count("image/png") == (".plot(" in cell.source), cell.source
        shown += [own.get("data", {}).get("text/html", "") for own in cell.outputs]
    assert "1899" in "".join(shown)
