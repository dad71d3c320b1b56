"""Figures with their units, and names, for the report's sentences. A figure is tied to its unit, so they never part."""

import math
import unicodedata
from collections.abc import Iterable, Mapping

from nfvplan.checker.bill import money_unit
from nfvplan.model.scenario import Scenario
from nfvplan.model.units import resource_unit, usual_resource
from nfvplan.report.plain import figure

TIE = "\N{NO-BREAK SPACE}"
NO_CURRENCY = "price units"
COST_KINDS = {
    "sites": "sites",
    "hosts": "servers",
    "instances": "instances",
    "licenses": "licences",
    "processing": "processing",
    "links": "traffic on links",
    "modules": "link modules",
}
_TURNS_TEXT = ("R", "AL", "RLO", "RLE", "RLI", "LRO")


def amount(number: float, unit: str = "") -> str:
    return f"{figure(number, 4)}{TIE}{unit}" if unit else figure(number, 4)


def at_least(number: float, unit: str) -> str:
    """A proven bound is rounded down, so that it stays true."""
    scale = 10 ** max(0, 3 - math.floor(math.log10(number)))
    return amount(math.floor(number * scale * (1 + 1e-12)) / scale, unit)


def count(number: int, noun: str) -> str:
    return amount(number, noun + "s" * (number != 1))


def traffic(mbps: float) -> str:
    return amount(mbps / 1000, "Gbps") if mbps >= 10_000 else amount(mbps, "Mbps")


def cost_unit(scenario: Scenario) -> str:
    return money_unit({"currency": scenario.currency or NO_CURRENCY, "cost_period": scenario.cost_period})


def resources(amounts: Mapping[str, float]) -> list[str]:
    """As in `64 cores` and `512 GiB of memory`."""
    phrases = []
    for resource, number in amounts.items():
        unit = resource_unit(resource)
        if usual_resource(resource) == "cpu":
            phrases.append(amount(number, "core" if number == 1 else unit))
        else:
            phrases.append(f"{amount(number, unit)} of {name(resource)}" if unit else amount(number, name(resource)))
    return phrases


def name(text: str) -> str:
    """One that runs from right to left is isolated, or it would reorder the sentence around it."""
    turns = any(unicodedata.bidirectional(char) in _TURNS_TEXT for char in text)
    return f"\N{FIRST STRONG ISOLATE}{text}\N{POP DIRECTIONAL ISOLATE}" if turns else text


def listed(phrases: Iterable[str], most: int = 100, last: str = "and") -> str:
    words = list(phrases)
    if len(words) > most + 1:
        words[most:] = [f"{len(words) - most:,}{TIE}more"]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def part(given: str) -> str:
    """What `--fail` names, in words."""
    kind, _, which = given.partition("=")
    words = {"compute": "the servers at", "host": "the server", "risk": "the risk group"}.get(kind, f"the {kind}")
    return f"{words} {name(which.replace(',', '–') if kind == 'link' and which.count(',') == 1 else which)}"
