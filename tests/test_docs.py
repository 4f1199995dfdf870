"""Runs the examples of the README and the docs, each page in an empty folder, and the notebooks.

A block whose first line is a comment with a file name is written to that file. Other Python
blocks are run, as are the `linksim` commands of shell blocks. `<!-- not run -->` marks the rest.
"""

import csv
import re
import runpy
import shlex
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pytest
from nbclient import NotebookClient

import linksim
from linksim.campaign.plan.campaign_file import read_plan
from linksim.campaign.workers.pools import InProcessPool

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
GALLERY = (ROOT / "docs/gallery.md").read_text("utf-8")
FIGURES = re.findall(
    r"^!\[.+\]\(\.\./(.+)\)\n\nMade by \[.+?\]\(\.\./(.+?)\)", GALLERY, re.MULTILINE
)
BLOCK = re.compile(r"(<!-- not run -->\n)?^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)


@pytest.fixture
def quick_runs(monkeypatch):
    """Workers and a results folder's own figures would take most of the time, and have tests."""
    monkeypatch.setattr("linksim.campaign.runner.LocalPool", lambda links, _: InProcessPool(links))
    monkeypatch.setattr("linksim.campaign.store.outputs.Outputs._draw", lambda self, results: None)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, linksim_command, quick_runs, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    namespace = {"__name__": "__main__"}
    for not_run, language, text in BLOCK.findall(page.read_text("utf-8")):
        if named := re.match(r"# (\w+\.(py|toml))\n", text):
            (tmp_path / named[1]).write_text(text, "utf-8")
        elif language == "toml":
            tomllib.loads(text)
        elif language == "python":
            code = compile(text, page.name, "exec")
            if not not_run:
                exec(code, namespace)
        elif language == "sh" and not not_run:
            for line in re.findall(r"^linksim (.*)", text.replace("\\\n", ""), re.MULTILINE):
                status, _, error = linksim_command(*shlex.split(line, comments=True))
                assert status == 0, error
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text("utf-8"))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_gallery_shows_every_figure_with_the_file_that_makes_it():
    assert sorted(ROOT / figure for figure, _ in FIGURES) == sorted(ROOT.glob("figures/*.png"))
    for figure, source in FIGURES:
        name, data = Path(figure).stem, Path(figure).with_suffix(".csv").as_posix()
        assert name in source or name in (ROOT / source).read_text("utf-8")
        assert f"](../{data})" in GALLERY or not (ROOT / data).exists()


@pytest.mark.parametrize(("figure", "source"), [pair for pair in FIGURES if ".toml" in pair[1]])
def test_a_figure_has_the_curves_of_its_campaign_file(figure, source):
    with (ROOT / figure).with_suffix(".csv").open(encoding="utf-8", newline="") as file:
        drawn = {row["curve"] for row in csv.DictReader(file)}
    assert drawn == {curve.name for curve in read_plan(ROOT / source).curves}


def test_the_reference_lists_every_public_module():
    listed = re.findall(r"^\| `(.+?)` \|", (ROOT / "docs/reference.md").read_text("utf-8"), re.M)
    assert listed == ["linksim", *(f"linksim.{name}" for name in linksim._MODULES)]


@pytest.mark.parametrize("path", sorted(ROOT.glob("benchmarks/*.py")), ids=lambda path: path.name)
def test_benchmarks_find_what_they_import(path, monkeypatch):
    monkeypatch.syspath_prepend(path.parent)
    names = runpy.run_path(str(path))
    assert callable(names.get("main")) == ("__main__" in path.read_text("utf-8"))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_notebooks_show_their_pictures_when_opened(path):
    cells = [cell for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == "code"]
    outputs = [output for cell in cells for output in cell.outputs]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert has_picture(outputs)
    # An error or a warning would also show the paths of the computer that ran the notebook.
    assert not [each for each in outputs if "traceback" in each or each.get("name") == "stderr"]
    assert path.stat().st_size < 300_000


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_notebooks_run_and_draw(path, quick_runs, tmp_path, monkeypatch):
    notebook = nbformat.read(path, as_version=4)
    # A Jupyter kernel takes seconds to start. It matters where a cell's class goes to the workers.
    if path.stem == "own_detector":
        monkeypatch.delenv("MPLBACKEND")
        monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
        NotebookClient(notebook, timeout=240, resources={"metadata": {"path": tmp_path}}).execute()
        assert has_picture(output for cell in notebook.cells for output in cell.get("outputs", []))
        return
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            plt.close("all")
            exec(compile(cell.source, path.name, "exec"), namespace)
            assert bool(plt.get_fignums()) == has_picture(cell.outputs)
    plt.close("all")


def has_picture(outputs):
    return any("image/png" in output.get("data", {}) for output in outputs)
