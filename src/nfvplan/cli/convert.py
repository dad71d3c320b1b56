"""nfvplan convert, and nfvplan discover"""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from nfvplan.cli import options
from nfvplan.cli.output import deliver_scenario, note, require_output
from nfvplan.model.errors import InputError

Amounts = Annotated[str | None, Option(metavar="cpu=N,memory=N", help="For each site of a topology file.")]


def _amounts(flag: str, text: str | None) -> dict[str, float]:
    from nfvplan.model.units import resource_dimension

    pairs = [[part.strip() for part in item.partition("=")] for item in (text or "").split(",") if item.strip()]
    try:
        return {name: resource_dimension(name).parse(amount) for name, _, amount in pairs}
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None


def _write(load: Callable[[], Any], output: Path | None, as_json: bool) -> None:
    """Writes a scenario, with each note and warning in its description."""
    from nfvplan.formats.scenario_file import plain_data, with_remarks
    from nfvplan.formats.tables.table import mapping_text, recording_mappings
    from nfvplan.model.remarks import recording_remarks

    with recording_remarks() as remarks, recording_mappings() as mappings:
        try:
            data = plain_data(load(), defaults=False)
        finally:
            if mappings:
                note("# How the columns were read. To change that, put this in a scenario and edit it.")
                note(mapping_text(mappings))
    if not any(data.get(key) for key in ("sites", "functions", "demands")):
        raise InputError("these files hold no sites, hosts or functions; add one that does")
    deliver_scenario({"format": 1} | with_remarks(data, remarks), output, as_json)


def convert(
    files: Annotated[
        list[Path], Argument(metavar="FILE...", help="Tables, topologies, descriptors, inventories, scenarios.")
    ],
    output: options.Output = None,
    capacity: Amounts = None,
    latency: Annotated[str | None, Option(metavar="TIME", help="For links whose length is unknown.")] = None,
    flavour: Annotated[str | None, Option(metavar="NAME", help="A descriptor's deployment flavour.")] = None,
    level: Annotated[str | None, Option(metavar="NAME", help="Its instantiation level.")] = None,
    size: Annotated[str | None, Option(metavar="cpu=N,memory=N", help="For VMs and pods that state none.")] = None,
    project: Annotated[str | None, Option(metavar="NAME", help="Whose prices to use, in OSM's list.")] = None,
    as_json: options.Json = False,
    ignore: Annotated[list[str] | None, Option(metavar="NAME", help="An unread column or key to pass over.")] = None,
    strict: options.Strict = False,
) -> None:
    """Merge the files that you have into one explicit scenario, with a note of each assumption.

    Example: nfvplan convert sites.csv links.csv vnfd.yaml -o scenario.yaml
    """
    from nfvplan.formats.scenario_file import load_together
    from nfvplan.model.descriptor import Choices

    require_output(output)
    if output is not None and output.suffix.lower() not in (".yaml", ".yml", ".json", ""):
        raise InputError(f"{output}: cannot tell the format; end the name in .yaml or .json")
    choices = Choices(
        flavour=flavour or None, level=level or None, project=project or None, size=_amounts("--size", size)
    )
    defaults: dict[str, Any] = {"link": {"latency": latency}} if latency else {}
    if capacity:
        defaults["site"] = {"capacity": capacity if capacity == "unlimited" else _amounts("--capacity", capacity)}
    _write(lambda: load_together(files, choices, defaults, ignore or (), strict), output, as_json)


def discover(
    clouds: Annotated[list[str], Argument(metavar="CLOUD", help="Its name in clouds.yaml. Give one or several.")],
    output: options.Output = None,
    as_json: options.Json = False,
    region: Annotated[
        list[str] | None, Option(metavar="NAME", help="A region to read, or all in clouds.yaml with 'all'. Repeatable.")
    ] = None,
) -> None:
    """Ask live OpenStack clouds for their hosts and their free capacity, as a scenario.

    Example: nfvplan discover production -o hosts.yaml
    """
    from nfvplan.formats.inventories.discovery import discover_scenario
    from nfvplan.formats.scenario_file import load

    require_output(output, "YAML or JSON")
    _write(lambda: load(discover_scenario(clouds, region or [])), output, as_json)
