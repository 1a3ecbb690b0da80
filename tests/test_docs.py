"""The manual's examples run, its links lead somewhere, and its table of options is true."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from ballcover.cli import main
from ballcover.inputs.combinations import FREE_TAKES, TAKES

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    """Each Python block, and each `ballcover` line of a shell block, in order."""
    text = page.read_text(encoding="utf-8")
    for language, block in re.findall(r"^```(python|sh)\n(.*?)^```", text, re.M | re.S):
        if language == "python":
            yield block
        else:
            lines = block.replace("\\\n", " ").splitlines()
            yield from (
                shlex.split(line, comments=True)[1:]
                for line in lines
                if line.startswith("ballcover ")
            )


@pytest.mark.parametrize("page", [p for p in PAGES if any(examples(p))], ids=lambda p: p.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for example in examples(page):
        if isinstance(example, str):
            exec(compile(example, page.name, "exec"), names)
        else:
            assert main(example) == 0, example


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_the_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))
    for file, anchor in links:
        target = page.parent / file if file else page
        assert target.exists()
        assert not anchor or anchor in anchors(target), f"{target.name}#{anchor}"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_options_are_those_that_each_objective_takes():
    section = (ROOT / "docs" / "planning.md").read_text(encoding="utf-8").split("## The options")[1]
    (head, _, *rows), (_, _, *free) = (
        [line.split("|")[1:-1] for line in table.splitlines()]
        for table in re.findall(r"(?:^\|.*\n)+", section, re.M)
    )
    names = re.compile(r"`(\w+)`").findall
    listed = {
        objective: {names(row[0])[0] for row in rows if row[column].strip()}
        for column, title in enumerate(head)
        for objective in names(title)
    }
    assert listed == {objective: set(options) for objective, options in TAKES.items()}
    listed = {objective: set(names(row[1])) for row in free for objective in names(row[0])}
    assert listed == {objective: set(options) for objective, options in FREE_TAKES.items()}


def test_the_demo_runs(tmp_path, monkeypatch):
    recipe = (ROOT / "Makefile").read_text().split("\ndemo:")[1].split("\n\n")[0]
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    Path("demo").mkdir()
    for line in re.findall(r"/ballcover (.*)", recipe.replace("\\\n", " ")):
        assert main(shlex.split(line)) == 0
    assert "No plan can do it with fewer." in Path("demo/report.html").read_text(encoding="utf-8")


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
