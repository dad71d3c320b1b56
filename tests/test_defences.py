"""When a part of nfvplan fails, the user keeps the plan, and is told."""

import json
import os
import re
import subprocess
import sys
import time
from pathlib import Path

import pytest

import nfvplan
from nfvplan.cli import output
from nfvplan.core.problem import Problem
from nfvplan.jit.kernels import Kernel
from nfvplan.methods import auto
from nfvplan.model.errors import SolverWarning
from nfvplan.model.resolved import Resolved
from nfvplan.planning import answer
from nfvplan.solver import driver, schedule
from nfvplan.solver.incumbent import Incumbent, Settings

tolerant = pytest.mark.filterwarnings("default::nfvplan.model.errors.SolverWarning")


def after_solving(monkeypatch, mischief):
    solve = driver.solve_auto
    monkeypatch.setattr(driver, "solve_auto", lambda incumbent: (solve(incumbent), mischief(incumbent)))


def fail(*_):
    raise ZeroDivisionError("by design")


def traceback_named_in(text):
    path = Path(re.search(r"its traceback is in (\S+\.log)", text)[1])
    content = path.read_text(encoding="utf-8")
    path.unlink()
    return content


@tolerant
@pytest.mark.parametrize("claimed", [451.0, float("inf")])
def test_a_bound_above_a_plan_is_set_aside(cli, example, monkeypatch, claimed):
    after_solving(monkeypatch, lambda incumbent: incumbent.raise_bound(claimed, "the exact model"))
    result = cli("solve", example("first"), "-o", "plan.json", "--report", "plan.html")
    plan = json.loads(Path("plan.json").read_text())
    assert (result.status, plan["status"], plan["objective"]) == (0, "feasible", 450)
    assert 0 < plan["bound"] < 450 and all(bound <= plan["bound"] for _, _, bound in plan["progress"])
    for text in (result.out, plan["warnings"][0], Path("plan.html").read_text(encoding="utf-8")):
        assert "from the exact model lay above a valid plan" in text


def test_in_the_tests_such_a_bound_is_an_error(example, monkeypatch):
    after_solving(monkeypatch, lambda incumbent: incumbent.raise_bound(451.0, "the exact model"))
    with pytest.raises(SolverWarning):
        nfvplan.solve(example("first"))


@tolerant
def test_a_crash_in_the_solver_still_writes_the_best_plan(cli, example, monkeypatch):
    after_solving(monkeypatch, fail)
    result = cli("solve", example("first"), "-o", "plan.json")
    assert result.status == 0 and "Traceback" not in result.out + result.err
    assert "ZeroDivisionError: by design" in traceback_named_in(result.out)
    assert nfvplan.check(example("first"), "plan.json").valid


@tolerant
def test_a_crash_before_any_plan_claims_nothing(cli, example, monkeypatch):
    monkeypatch.setattr(driver, "solve_auto", fail)
    result = cli("solve", example("first"), "--json")
    assert (result.status, json.loads(result.out)["status"]) == (1, "unknown")
    assert "by design" in traceback_named_in(result.out)


@tolerant
def test_a_crash_in_ordering_the_steps_keeps_the_plan(cli, example, monkeypatch):
    cli("solve", example("first"), "-o", "old.json")
    monkeypatch.setattr(answer, "steps_between", fail)
    result = cli("solve", example("first"), "--from", "old.json", "-o", "new.json")
    assert "by design" in traceback_named_in(result.out) and nfvplan.check(example("first"), "new.json").valid


def test_a_crash_in_any_command_gets_one_line(cli, example, monkeypatch):
    monkeypatch.setattr("nfvplan.report.html.report_html", fail)
    result = cli("solve", example("first"), "-o", "plan.json", "--report", "plan.html")
    assert (result.status, len(result.err.splitlines())) == (3, 1)
    assert "by design" in traceback_named_in(result.err) and Path("plan.json").exists()


def test_the_error_of_a_user_s_own_method_reaches_the_caller(example):
    with pytest.raises(ZeroDivisionError):
        nfvplan.solve(example("first"), method=fail)


KERNEL = """
from nfvplan.jit.kernels import Kernel
@Kernel
def double(number: int) -> int:
    return 2 * number
print(double.needs_compiling, double(21))
"""
DAMAGE = {
    "*.nbi": lambda content: b"",
    "*.nbc": lambda content: content[: len(content) // 2],
    "*.nb[c]": lambda content: content[:1000] + bytes(2000) + content[3000:],
}


def test_a_damaged_cache_is_rebuilt(tmp_path):
    def run():
        environment = os.environ | {"NFVPLAN_CACHE": str(tmp_path / "cache")}
        return subprocess.run([sys.executable, tmp_path / "kernel.py"], capture_output=True, env=environment).stdout

    (tmp_path / "kernel.py").write_text(KERNEL)
    assert run().split() == [b"True", b"42"]
    for pattern, damage in DAMAGE.items():
        (file,) = (tmp_path / "cache").rglob(pattern)
        file.write_bytes(damage(file.read_bytes()))
        assert run().split() == [b"True", b"42"], pattern
    assert run().split() == [b"False", b"42"]


def test_the_status_line_moves_without_updates(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    shown = ""
    with output.status_line() as update:
        update("compiling")
        for _ in range(1000):
            if len(set(re.findall(r"(.) compiling", shown := shown + capsys.readouterr().err))) > 1:
                return
            time.sleep(0.01)
    pytest.fail(f"it stood still: {shown!r}")


def test_a_first_run_has_a_plan_before_anything_is_compiled(monkeypatch):
    scenario, seen = nfvplan.generate("backbone", size=12), []
    incumbent = Incumbent(Problem(Resolved(scenario)), Settings(0.5, threads=1))

    def prepare(kernel):
        seen.append(incumbent.plan)
        raise LookupError

    monkeypatch.setattr(schedule, "SMALL", 0)
    monkeypatch.setattr(Kernel, "needs_compiling", True)
    monkeypatch.setattr(Kernel, "prepare", prepare)
    with pytest.raises(LookupError):
        auto.solve(incumbent)
    assert nfvplan.check(scenario, seen[0]).valid
