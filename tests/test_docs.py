"""The manual's examples run, its tables of keys are current, and its links lead somewhere."""

import json
import re
import runpy
import shlex
from contextlib import ExitStack
from pathlib import Path

import pytest
from server import Server

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ nfvplan (.*)\n((?:[^$\n].*\n|\n)*)", re.MULTILINE)


def pattern(shown):
    """`...` stands for any text."""
    return ".*".join(re.escape(part.strip()) for part in shown.split("..."))


def send(server, request, shown):
    method, route, body = [*request.split(" ", 2), None][:3]
    answer = server.client.request(method, route, json=body and json.loads(body))
    assert re.match(pattern(shown), f"{answer.status_code} {answer.text}"), answer.text


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, cli, capsys):
    """A page's blocks run in order: files are saved, Python is run, and commands must print what is shown."""
    with ExitStack() as stack:
        for language, file, body in BLOCK.findall(page.read_text(encoding="utf-8")):
            if file:
                Path(file).write_text(body, encoding="utf-8")
            elif language == "python":
                exec(body, {})
                assert capsys.readouterr().out.splitlines() == re.findall(r"^print\(.*\)  # (.*)$", body, re.MULTILINE)
            for command, shown in COMMAND.findall(body) if language == "console" else ():
                words = shlex.split(command, comments=True)
                if words[0] == "serve":  # on any free port
                    server = stack.enter_context(Server(words[1], words[3], *words[6:]))
                    continue
                result = cli(*words)
                assert result.status == int("# exits with 1" in command), result.err
                assert re.search(pattern(shown), result.err + result.out, re.DOTALL), result.err + result.out
            for request, shown in re.findall(r"(.+)\n(.+)\n", body) if language == "http" else ():
                send(server, request, shown)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_tables_are_current_and_links_resolve(page):
    text = page.read_text(encoding="utf-8")
    assert runpy.run_path(ROOT / "docs" / "write_reference.py")["refreshed"](page) == text, "run: make reference"
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", text):
        assert (page.parent / target).exists(), target
