"""nfvplan ui"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from nfvplan.cli import options
from nfvplan.cli.output import note


def ui(
    scenario: Annotated[
        Path | None, Argument(metavar="[SCENARIO]", help="A scenario or a workbook to open.", show_default=False)
    ] = None,
    port: Annotated[
        int | None, Option(metavar="N", parser=options.port, help="0 takes any free one.", show_default="8750, if free")
    ] = None,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Open the workbench in your browser: drop in sheets, edit, solve, ask what if and compare.

    It runs on this computer alone, and changes none of your files. Ctrl-C ends it.

    Example: nfvplan ui network.yaml
    """
    from nfvplan.ui.server import run_workbench

    run_workbench(scenario, port, not no_browser, note)
