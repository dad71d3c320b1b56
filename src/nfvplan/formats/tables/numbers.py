"""Numbers as people type them: with decimal commas, thousands separators and units in any case."""

import re
from collections.abc import Iterable

from nfvplan.model.units import Dimension

_NUMBER = re.compile(r"([-+]?[\d.,]+)((?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)
_GROUPING = re.compile(r"(?<=\d)[ '’_\u00a0\u202f\u2009](?=\d{3}(?!\d))")
_UNSURE = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_CURRENCY = re.compile(r"^[$€£¥]\s*|\s*([$€£¥]|EUR|USD|GBP)$")


def _split(text: str) -> re.Match[str] | None:
    return _NUMBER.fullmatch(_GROUPING.sub("", _CURRENCY.sub("", text)).replace("−", "-"))


def _mark_of(digits: str) -> str | None:
    """The decimal mark that these digits prove, if they do."""
    marks = [char for char in digits if char in ".,"]
    if not marks or _UNSURE.fullmatch(digits):
        return None
    return marks[-1] if marks.count(marks[-1]) == 1 else ".,".replace(marks[-1], "")


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The one mark that the texts prove, or None."""
    marks = {_mark_of(match[1]) for text in texts if ("." in text or "," in text) and (match := _split(text))} - {None}
    return marks.pop() if len(marks) == 1 else None


def spelt_unit(unit: str, dimension: Dimension) -> str:
    """The unit as the model spells it. A capital B in a rate of traffic means bytes, and stays wrong."""
    if unit in dimension.factors or (dimension.name == "traffic" and re.search(r"B(ps|/s)", unit)):
        return unit
    matches = {
        factor: known for known, factor in dimension.factors.items() if known.lower() == unit.lower().replace(" ", "")
    }
    return next(iter(matches.values())) if len(matches) == 1 else unit


def parse_number(text: str, mark: str | None, unit: str, dimension: Dimension) -> float:
    """`unit` is the column's, for a cell without one. Raises ValueError."""
    if not (match := _split(text)):
        return dimension.parse(text)
    digits = match[1]
    if "." in digits or "," in digits:
        if (mark := _mark_of(digits) or mark) is None:
            raise ValueError(
                f"{text!r} is ambiguous: it could have decimals or thousands; "
                f"write {digits}0 or {re.sub('[.,]', '', digits)}"
            )
        whole, _, decimals = digits.partition(mark)
        separator = ".,".replace(mark, "")
        if separator in whole and not re.fullmatch(rf"[-+]?\d{{1,3}}(\{separator}\d{{3}})+", whole):
            raise ValueError(f"{text!r} is not a number; write it like 1500 or 1.5")
        digits = f"{whole.replace(separator, '')}.{decimals}"
    return dimension.parse(f"{digits}{match[2]} {spelt_unit(match[3] or unit, dimension)}", signed=True)
