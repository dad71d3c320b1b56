"""nfvplan example"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from nfvplan import examples
from nfvplan.cli import options
from nfvplan.cli.output import require_output, show, show_json
from nfvplan.model.errors import InputError, suggestion
from nfvplan.report.plain import table


def example(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="The example to copy. Without it, list them.")] = None,
    output: options.Output = None,
    force: Annotated[bool, Option("--force", help="Replace a file that exists.")] = False,
    as_json: options.Json = False,
) -> None:
    """List the bundled scenarios, or copy one out to edit.

    Example: nfvplan example germany50
    """
    from nfvplan.formats.tables.workbook import write_workbook
    from nfvplan.formats.text import write_text

    known = examples.descriptions() | {"workbook": "The first example as a spreadsheet, to fill in with your own."}
    if name is None:
        if as_json:
            show_json([{"name": key, "description": text} for key, text in known.items()])
        else:
            show("\n".join(table(list(known.items()), "<<", indent="")))
        return
    if name not in known:
        raise InputError(f"unknown example {name!r}; {suggestion(name, known)}")
    path = output or Path(f"{name}.xlsx" if name == "workbook" else f"{name}.yaml")
    require_output(path, "a workbook" if name == "workbook" else "YAML")
    if path.exists() and not force:
        raise InputError(f"{path}: exists already; add --force to replace it, or choose another --output")
    write_workbook(path, examples.WORKBOOK) if name == "workbook" else write_text(path, examples.text(name))
    if as_json:
        show_json({"name": name, "path": str(path)})
    else:
        show(f"Wrote {path}. Next: nfvplan solve {path}")
