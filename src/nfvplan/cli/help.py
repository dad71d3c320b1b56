"""Help pages in the user's words: a value is shown by its name, such as SECONDS, and never by its Python type."""

from typing import Any

from typer.core import TyperCommand, TyperGroup

GET_STARTED = """Get started in the browser, or with a first plan in the terminal:

\b
$ nfvplan ui
$ nfvplan example first && nfvplan solve first.yaml

nfvplan plans virtual network functions: how many, where, on which host and along which route.
"""


def _without_types(parameters: list[Any]) -> list[Any]:
    """Typer has no setting for this. Its older releases show no types, and do not call it."""
    for one in parameters:
        name = one.metavar if one.param_type_name == "option" else None
        one.display_type_rich = lambda ctx, name=name: name
    return parameters


class Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(str(one.metavar) for one in self.params if one.param_type_name == "argument")]


class Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))
