"""nfvplan generate"""

from typing import Annotated

from typer import Argument, Option

from nfvplan.cli import options
from nfvplan.cli.output import deliver_scenario, require_output, show, show_json
from nfvplan.report.plain import table


def generate(
    family: Annotated[str | None, Argument(metavar="[FAMILY]", help="Without it, list the families.")] = None,
    size: Annotated[int | None, Option(metavar="N", help="Sites, regions or hosts: see the list.")] = None,
    seed: options.Seed = 0,
    output: options.Output = None,
    as_json: options.Json = False,
) -> None:
    """Make a seeded scenario of any size, from one of the benchmark's families.

    Example: nfvplan generate backbone --size 100 -o backbone.json
    """
    from nfvplan.generators import families

    if family is None:
        rows = [(name, one.summary, f"{one.usual_size} {one.size_counts}") for name, one in families.FAMILIES.items()]
        if as_json:
            show_json([dict(zip(("name", "summary", "size"), row, strict=True)) for row in rows])
        else:
            show("\n".join(table([("family", "shape", "usual size"), *rows], "<<<", indent="")))
        return
    require_output(output, "YAML or JSON")
    deliver_scenario(families.generate(family, size, seed), output, as_json)
