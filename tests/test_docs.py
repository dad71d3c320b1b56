"""The manual's examples run, its tables of keys are current, and its links lead somewhere."""

import re
import runpy
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)


def pattern(shown):
    """`...` stands for any text."""
    return ".*".join(re.escape(part.strip()) for part in shown.split("..."))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, cli, capsys):
    """A page's blocks run in order: files are saved, Python is run, and commands must print what is shown."""
    names = {}
    for language, file, body in BLOCK.findall(page.read_text(encoding="utf-8")):
        if file:
            Path(file).write_text(body, encoding="utf-8")
        elif language == "python":
            exec(body, names)
            for printed in re.findall(r"^print\(.*\)  # (.*)$", body, re.MULTILINE):
                assert printed in capsys.readouterr().out
        elif language == "console":
            for command, shown in re.findall(r"^\$ nfvplan (.*)\n((?:[^$].*\n|\n)*)", body, re.MULTILINE):
                result = cli(*shlex.split(command, comments=True))
                assert result.status == int("# exits with 1" in command), result.err
                assert re.search(pattern(shown), result.out + result.err, re.DOTALL), result.out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_tables_are_current_and_links_resolve(page):
    text = page.read_text(encoding="utf-8")
    assert runpy.run_path(ROOT / "docs" / "write_reference.py")["refreshed"](page) == text, "run: make reference"
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", text):
        assert (page.parent / target).exists(), target
