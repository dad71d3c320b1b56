"""nfvplan schema"""

from nfvplan.cli import options
from nfvplan.cli.output import show_json


def schema(as_json: options.Json = True) -> None:
    """Print the JSON Schema of scenarios, for editors.

    Example: nfvplan schema > scenario.schema.json
    """
    from nfvplan.formats.scenario_file import json_schema

    show_json(json_schema())
