"""Arguments and flags that mean the same in every command."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

ScenarioPath = Annotated[Path, Argument(metavar="SCENARIO", help="A scenario file.", show_default=False)]
PlanPath = Annotated[Path, Argument(metavar="PLAN", help="A plan file.", show_default=False)]
Output = Annotated[Path | None, Option("--output", "-o", metavar="PATH", help="Write the result here.")]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
TimeLimit = Annotated[float, Option(metavar="SECONDS", help="For one solve. It stops sooner on a proof.")]
Seed = Annotated[int, Option(metavar="N", help="For the random choices.")]
Threads = Annotated[int | None, Option(metavar="N", help="Cores for one solve.", show_default="all")]
Iterations = Annotated[
    int | None, Option(metavar="N", help="Stop after this much search, so that a seed gives the same plan again.")
]
MethodName = Annotated[str, Option("--method", metavar="NAME", help="See 'nfvplan methods'.")]
