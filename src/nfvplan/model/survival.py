"""The failures that a plan must survive."""

import re
from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, BeforeValidator, Field

from nfvplan.model.entry import Entry
from nfvplan.model.errors import suggestion
from nfvplan.model.limits import Utilization
from nfvplan.model.units import Name, Names, Number

Kind = Literal["site", "compute", "zone", "rack", "host", "link", "risk"]
KINDS: tuple[str, ...] = get_args(Kind)


def parse_kinds(value: Any) -> Any:
    words = [word for word in re.split(r"[,;\s]+", value) if word] if isinstance(value, str) else value
    if not isinstance(words, list | tuple):
        return value
    kinds = [str(word).lower().removesuffix("s") for word in words]
    for word in (word for word, kind in zip(words, kinds, strict=True) if kind not in KINDS):
        raise ValueError(f"unknown kind of failure {word!r}; {suggestion(str(word), KINDS)}")
    if not kinds:
        raise ValueError(f"is empty; list some of {', '.join(KINDS)}")
    return list(dict.fromkeys(kinds))


def _one_or_more(factor: float) -> float:
    if factor < 1:
        raise ValueError(f"{factor:g} would tighten the limits in a failure; give 1 or more")
    return factor


class Survive(Entry):
    """Which failures a plan must survive, one at a time, and on what terms."""

    failures: Annotated[list[Kind], BeforeValidator(parse_kinds, json_schema_input_type=list[Kind] | str)] = Field(
        description="Any of `site`, `compute`, `zone`, `rack`, `host`, `link` and `risk`."
    )
    latency_factor: Annotated[Number, AfterValidator(_one_or_more)] = Field(
        1.0, description="Multiplies each latency limit during a failure."
    )
    max_utilization: Utilization = Field(
        1.0, description="How full pools and links may be during a failure. It replaces their usual limits."
    )


class Risk(Entry):
    """Parts that fail together, such as the links in one duct."""

    name: Name = Field(description="Unique among risks.")
    parts: Names = Field(
        min_length=1, description='What fails together, as `--fail` names it: `["link=a,b", "site=c"]`.'
    )
