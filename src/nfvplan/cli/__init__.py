"""The command line: a thin file for each command. Heavy imports wait until a command runs."""

import os
import sys
import warnings
from typing import Annotated, Any

import typer

from nfvplan.cli import (
    backtest,
    bill,
    capacity,
    check,
    compare,
    convert,
    diff,
    example,
    export,
    failures,
    generate,
    methods,
    report,
    roadmap,
    schema,
    select,
    serve,
    simulate,
    solve,
    stress,
    sweep,
    trace,
    ui,
)
from nfvplan.cli.help import GET_STARTED, Command, Group
from nfvplan.cli.output import note
from nfvplan.formats.outputs import own_outputs
from nfvplan.model.crashes import describe_crash
from nfvplan.model.errors import InputError, InputWarning, InvalidPlanError, MisreadWarning, SolverWarning

app = typer.Typer(
    cls=Group,
    help=GET_STARTED,
    epilog="Each command has its own help, as in: nfvplan solve --help",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

COMMANDS: dict[str, list[Any]] = {
    "Get started": [ui.ui, example.example],
    "Plan": [solve.solve, roadmap.roadmap, check.check, bill.bill, report.report, diff.diff],
    "Put a plan to the test": [failures.failures, stress.stress, backtest.backtest],
    "Read and hand over": [convert.convert, convert.discover, export.export, schema.schema],
    "Study": [sweep.sweep, compare.compare, methods.methods, generate.generate],
    "Place requests as they arrive": [select.select, capacity.capacity, trace.trace, simulate.simulate, serve.serve],
}
for panel, commands in COMMANDS.items():
    for command in commands:
        app.command(command.__name__.rstrip("_"), cls=Command, rich_help_panel=panel)(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"nfvplan {version('nfvplan')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    usual = warnings.showwarning

    def show(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
        if issubclass(category, InputWarning):
            note(f"{'warning' if category is MisreadWarning else 'note'}: {message}")
        elif not issubclass(category, SolverWarning):  # those stand in the plan
            usual(message, category, *place, **more)

    warnings.showwarning = show
    warnings.simplefilter("default", InputWarning)


def run(arguments: list[str] | None = None) -> int:
    """The exit status: 0 for a valid plan, 1 for none or a broken one, 2 for bad input, 3 for an unexpected error."""
    try:
        with warnings.catch_warnings(), own_outputs():
            app(arguments, prog_name="nfvplan")
    except InputError as error:
        note("\n".join(f"error: {line}" for line in str(error).splitlines()))
        return 1 if isinstance(error, InvalidPlanError) else 2
    except SystemExit as stop:
        return int(stop.code or 0)
    except Exception as error:
        if isinstance(error, Warning):  # someone has asked for warnings to be raised
            raise
        note(f"error: nfvplan ended on {describe_crash(error)}")
        return 3
    return 0


def main() -> None:
    # The solver sets its own threads to work, and its matrices are too small to gain from more.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        encoding = None if stream.isatty() else "utf-8"  # piped JSON and YAML must not depend on the locale
        stream.reconfigure(encoding=encoding, errors="backslashreplace")  # type: ignore[union-attr]
    status = run()
    if sys.argv[1:2] == ["solve"]:  # waits neither for a solver that overran its limit, nor to free its memory
        sys.stdout.flush()
        os._exit(status)
    sys.exit(status)
