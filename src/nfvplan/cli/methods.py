"""nfvplan methods"""

import textwrap

from nfvplan.cli import options
from nfvplan.cli.output import show, show_json


def methods(as_json: options.Json = False) -> None:
    """List the methods, each with its source and what it can handle.

    Example: nfvplan methods
    """
    from nfvplan.methods.features import FEATURES
    from nfvplan.methods.registry import all_methods

    if as_json:
        show_json(
            [
                {
                    "name": one.name,
                    "summary": one.summary,
                    "source": one.source,
                    "refuses": [FEATURES[name] for name in one.refuses],
                }
                for one in all_methods()
            ]
        )
        return
    for one in all_methods():
        handles = "all but " + "; ".join(FEATURES[name] for name in one.refuses) if one.refuses else "the whole model"
        show(f"{one.name}: {one.summary}")
        for line in (f"Source: {one.source}", f"Handles {handles}"):
            show(textwrap.fill(line, 100, initial_indent="  ", subsequent_indent="    "))
