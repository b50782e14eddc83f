"""The manual's code runs, and prints what the manual says.

A page's fenced blocks are taken in order, in an empty working directory:

- `python` blocks run in one namespace.
- In `sh` blocks, and those with no language, each `mosa run` must plan (`--cfg job`), and
  each `mosa tune` (`--dry-run`). The tutorial's commands are all run in full.

A comment on the line before a block changes that:

- `<!-- file: NAME -->` saves the block under that name, for later blocks to use or import.
- `<!-- output -->` makes it what the block before must print, as whole lines. `…` is any text.
- `<!-- not run: REASON -->` leaves it out.
"""

import os
import re
import shlex
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from pipeline.cli import main

ROOT = Path(__file__).parents[2]
TUTORIAL = ROOT / "docs/tutorial.md"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCED = re.compile(r"^(?:<!-- ([^\n]*) -->\n)?```(\w*)\n(.*?)^```$", re.M | re.S)


class Block(NamedTuple):
    comment: str
    language: str
    text: str
    line: int


def blocks(page):
    text = page.read_text()
    found = [
        Block(match[1] or "", match[2] or "sh", match[3], text.count("\n", 0, match.start(3)) + 1)
        for match in FENCED.finditer(text)
    ]
    return [block for block in found if not block.comment.startswith("not run: ")]


def commands(block):
    lines = block.text.replace("\\\n", " ").splitlines()
    return [words for line in lines if (words := shlex.split(line, comments=True))]


def plan(block):
    """Check each `mosa run`, also where it is the command that `ray job submit --` is given."""
    for words in commands(block):
        words = words[words.index("--") + 1 :] if "--" in words else words
        if words[:2] == ["mosa", "run"]:
            assert main([*words[1:], "--cfg", "job"]) == 0, shlex.join(words)
        elif words[:2] == ["mosa", "tune"]:
            assert main([*words[1:], "--dry-run"]) == 0, shlex.join(words)


def run(block):
    for program, *words in commands(block):
        assert program == "mosa"
        assert main(words) == 0, shlex.join(words)


def shows(printed, quoted):
    pattern = ".*".join(map(re.escape, quoted.rstrip().split("…")))
    trimmed = "\n".join(line.rstrip() for line in printed.splitlines())
    return re.search(f"^{pattern}$", trimmed, re.M | re.S) is not None


def follow(page, capsys, shell):
    """Do what a reader of the page would do, with `shell` for its commands."""
    namespace, printed = {"__name__": "__main__"}, ""
    for block in blocks(page):
        where = f"{page}:{block.line}"
        if block.comment == "output":
            assert shows(printed, block.text), f"{where} is not in what was printed:\n{printed}"
        elif block.comment:
            assert block.comment.startswith("file: "), f"{where} has an unknown comment"
            file = Path(block.comment.removeprefix("file: "))
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(block.text)
        elif block.language == "python":
            # The padding makes a traceback name the page's own line.
            exec(compile("\n" * (block.line - 1) + block.text, page, "exec"), namespace)
        elif block.language == "sh":
            shell(block)
        captured = capsys.readouterr()
        printed = captured.err + captured.out


def pages_with_code():
    for page in PAGES:
        python = any(block.language == "python" for block in blocks(page))
        if page != TUTORIAL and (
            python or any(re.search("mosa (run|tune)", each.text) for each in blocks(page))
        ):
            marks = [pytest.mark.slow] if python else []
            yield pytest.param(page, id=str(page.relative_to(ROOT)), marks=marks)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    yield
    # Two pages may each save a module of the same name.
    for name, module in list(sys.modules.items()):
        if str(getattr(module, "__dict__", {}).get("__file__")).startswith(f"{tmp_path}{os.sep}"):
            del sys.modules[name]


@pytest.mark.parametrize("page", list(pages_with_code()))
def test_the_python_runs_and_the_commands_plan(page, capsys):
    follow(page, capsys, plan)


@pytest.mark.slow
def test_the_tutorial_prints_its_numbers_and_draws_its_figure(capsys):
    follow(TUTORIAL, capsys, run)
    prose = FENCED.sub("", TUTORIAL.read_text())
    (figure,) = re.findall(r"`(outputs/\S+\.png)`", prose)
    assert Path(figure).read_bytes().startswith(b"\x89PNG")
    assert all(Path(figure).with_suffix(kind).exists() for kind in (".pdf", ".svg", ".csv"))
    quoted = " ".join(block.text for block in blocks(TUTORIAL) if block.comment == "output")
    assert set(re.findall(r"\b\d\.\d{3}\b", prose)) <= set(quoted.split())


@pytest.mark.parametrize(
    "text",
    [
        "```python\nassert False\n```",
        "```python\nprint(0.25)\n```\n<!-- output -->\n```text\n0.2\n```",
        "```sh\nmosa run problem=lotz \\\n  stpes=10\n```",
        "<!-- ouptut -->\n```text\n1\n```",
    ],
)
def test_a_wrong_page_fails(text, tmp_path, capsys):
    page = tmp_path / "page.md"
    page.write_text(text)
    with pytest.raises(AssertionError):
        follow(page, capsys, plan)
