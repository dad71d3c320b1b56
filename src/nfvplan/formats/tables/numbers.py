"""Numbers as people type them: with decimal commas, thousands separators, currencies and units in any case."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from nfvplan.model.prices import GIGABYTES, HOURS, PERIOD_WORDS, Price, scaled
from nfvplan.model.units import ANY_CURRENCY, CURRENCIES, MONEY, TRAFFIC, Dimension

_NUMBER = re.compile(r"([-+]?[\d.,]+)((?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)
_GROUPING = re.compile(r"(?<=\d)[ '’_\u00a0\u202f\u2009](?=\d{3}(?!\d))")
_UNSURE = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_CURRENCY = re.compile(rf"^({ANY_CURRENCY})\s*|\s*({ANY_CURRENCY})$")
_ONE_DIGIT = str.maketrans("23456789", "11111111")  # a long column has only a few shapes
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，－", "0123456789.,-")
_BUNDLE = re.compile(r"(\d+) ?[x×*] ?(\d.*)")
_CURRENCY_WORDS = {name.lower(): code for name, code in CURRENCIES.items()} | {"euro": "EUR", "dollar": "USD"}
_ANY_CURRENCY_WORD = "|".join(map(re.escape, sorted(_CURRENCY_WORDS, key=len, reverse=True)))
_MULTIPLES = dict.fromkeys(("k", "t", "000", "000s", "1000", "1000s", "x1000", "thousand", "thousands", "tsd"), 1e3)
_MULTIPLES |= dict.fromkeys(("m", "mn", "mio", "million", "millions"), 1e6) | {"bn": 1e9}
_IDLE_WORDS = {"per", "in", "of", "x", "each", "unit", "instance", "vm", "site", "host", "server", "link"}
_IDLE_WORDS |= {"one", "off", "time", "net", "list", "excl", "incl", "vat"}


class PriceUnit(NamedTuple):
    """What a header such as `k€/yr` says."""

    multiple: float = 1.0
    currency: str = ""
    hours: float | None = None
    mbps: float | None = None  # the traffic that the price is for
    gigabytes: float | None = None  # or the data
    rest: str = ""


@lru_cache(maxsize=256)
def price_unit(unit: str) -> PriceUnit:
    text = re.sub(r"(?<=\d)[,.' ](?=000)|(?<=p)\.(?=[am])", "", unit.lower()).replace("bit/s", "bps")
    spread = re.search(r"\bover (\d+) ?([a-z]+)", text)
    if spread and spread[2] in PERIOD_WORDS and (hours := int(spread[1]) * HOURS[PERIOD_WORDS[spread[2]]]):
        return price_unit(text.replace(spread[0], ""))._replace(hours=hours)
    currency = re.search(rf"({_ANY_CURRENCY_WORD})s?(?![a-z]{{2}})", text)
    price, rest = PriceUnit(currency=_CURRENCY_WORDS[currency[1]] if currency else ""), []
    for per, word in re.findall(r"(/ ?|\bper )?([^\W_]+)", text.replace(currency[0], " ") if currency else text):
        if word in PERIOD_WORDS or (per and word == "m"):
            price = price._replace(hours=HOURS[PERIOD_WORDS.get(word, "month")])
        elif per and word in GIGABYTES and "B" in unit:
            price = price._replace(gigabytes=GIGABYTES[word])
        elif word in _MULTIPLES and not per:
            price = price._replace(multiple=_MULTIPLES[word])
        elif word.endswith("bps") and word in TRAFFIC.factors:
            price = price._replace(mbps=TRAFFIC.factors[word])
        elif word not in _IDLE_WORDS:
            rest.append(per + word)
    return price._replace(rest=" ".join(rest))


def _split(text: str) -> re.Match[str] | None:
    text = text if text.isascii() else text.translate(_FULL_WIDTH)
    return _NUMBER.fullmatch(_GROUPING.sub("", _CURRENCY.sub("", text)).replace("−", "-"))


def _mark_of(digits: str) -> str | None:
    """The decimal mark that these digits prove, if they do."""
    marks = re.findall("[.,]", digits)
    if not marks or _UNSURE.fullmatch(digits):
        return None
    return marks[-1] if marks.count(marks[-1]) == 1 else ".,".replace(marks[-1], "")


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The one mark that the texts prove, or None."""
    shapes = {text.translate(_ONE_DIGIT) for text in texts if "." in text or "," in text}
    marks = {_mark_of(match[1]) for shape in shapes if (match := _split(shape))} - {None}
    return marks.pop() if len(marks) == 1 else None


def is_unsure(text: str) -> bool:
    return bool((match := _split(text)) and _UNSURE.fullmatch(match[1]))


@lru_cache(maxsize=256)
def _spellings(units: tuple[tuple[str, float], ...], unit: str) -> dict[float, str]:
    return {factor: known for known, factor in units if known.lower() == unit.lower().replace(" ", "")}


def spelt_unit(unit: str, dimension: Dimension) -> str:
    """The unit as the model spells it. A capital B in a rate of traffic means bytes, and stays wrong."""
    if not unit or unit in dimension.factors or (dimension is TRAFFIC and re.search(r"B(ps|/s|$)", unit)):
        return unit
    matches = _spellings(tuple(dimension.factors.items()), unit)
    return next(iter(matches.values())) if len(matches) == 1 else unit


def parse_number(text: str, mark: str | None, unit: str, dimension: Dimension) -> float:
    """`unit` is the column's, for a cell without one. Raises ValueError."""
    if dimension is TRAFFIC and (bundle := _BUNDLE.fullmatch(text)):
        return int(bundle[1]) * parse_number(bundle[2], mark, unit, dimension)
    if not (match := _split(text)):
        return dimension.parse(text)
    if dimension is not MONEY:
        digits = _with_point(text, match[1], mark)
        return dimension.parse(f"{digits}{match[2]} {spelt_unit(match[3] or unit, dimension)}", signed=True)
    price, sign = price_unit(unit), _CURRENCY.search(text)
    # No currency has three decimals, so this can only be a separator of thousands.
    whole = (sign or price.currency) and not match[3] and price.multiple == 1 and not (price.mbps or price.gigabytes)
    if mark is None and whole and _UNSURE.fullmatch(match[1]):
        mark = "." if "," in match[1] else ","
    own_multiple = bool(re.match(r"(?!per\b|over\b)[^\W\d]", match[3]))  # as in 2k
    if sign and price.multiple != 1 and not own_multiple:
        raise ValueError(f"{text!r} may or may not be in {unit}, as its column is; leave out the cell's currency")
    gap = "" if own_multiple else " "
    amount = MONEY.parse(f"{_with_point(text, match[1], mark)}{match[2]}{gap}{match[3]}".strip(), signed=True)
    if not isinstance(amount, Price) and (price.hours or price.gigabytes):
        amount = Price(amount / (price.gigabytes or 1.0), price.hours, bool(price.gigabytes), tentative=True)
    return scaled(amount, (1.0 if own_multiple else price.multiple) / (price.mbps or 1.0))


def currency_of(text: str) -> str:
    return CURRENCIES[sign[1] or sign[2]] if (sign := _CURRENCY.search(text)) else ""


def _with_point(text: str, digits: str, mark: str | None) -> str:
    if "." not in digits and "," not in digits:
        return digits
    if (mark := _mark_of(digits) or mark) is None:
        raise ValueError(
            f"{text!r} is ambiguous: it could have decimals or thousands; write {re.sub('[.,]', '', digits)}, "
            f"or state the decimal mark, as in {{table: FILE, decimal: '{re.sub(r'[^.,]', '', digits)}'}}"
        )
    whole, _, decimals = digits.partition(mark)
    separator = ".,".replace(mark, "")
    if separator in whole and not re.fullmatch(rf"[-+]?\d{{1,3}}(\{separator}\d{{3}})+", whole):
        raise ValueError(f"{text!r} is not a number; write it like 1500 or 1.5")
    return f"{whole.replace(separator, '')}.{decimals}"
