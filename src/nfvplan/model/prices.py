"""Prices for a stated time or amount of data, and their value in the scenario's own cost period."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, Self

from nfvplan.model.remarks import state_unit, warn

CostPeriod = Literal["hour", "month", "year"]
HOURS = {"hour": 1.0, "day": 24.0, "month": 730.0, "year": 8760.0}
PERIOD_WORDS = {
    word: period
    for period, words in {
        "hour": "h hr hour hours hourly",
        "day": "d day days daily",
        "month": "mo mth month months monthly pm",
        "year": "a y yr yrs year years yearly annum annual pa",
    }.items()
    for word in words.split()
}
GIGABYTES = {"gb": 1.0, "gib": 2**30 / 1e9, "tb": 1e3, "tib": 2**40 / 1e9}
GB_AN_HOUR_AT_ONE_MBPS = 3600 / 8000
DEAREST_MBPS = 50  # a higher cost is more likely the price of a whole link
_TERMS = re.compile(r"(.*?\d.*?) *(?:(?:/|\bper ) *([a-z]+)|\bover +(\d+(?:\.\d+)?) *([a-z]+))", re.IGNORECASE)
_period: ContextVar[str | None] = ContextVar("period", default=None)


class Price(float):
    """An amount for so many `hours`, or for each GB. Where only a table's header says so, it is `tentative`."""

    hours: float | None
    per_gb: bool
    tentative: bool

    def __new__(cls, amount: float, hours: float | None = None, per_gb: bool = False, tentative: bool = False) -> Self:
        price = super().__new__(cls, amount)
        price.hours, price.per_gb, price.tentative = hours, per_gb, tentative
        return price

    def times(self, factor: float) -> "Price":
        return Price(self * factor, self.hours, self.per_gb, self.tentative)


def scaled(amount: float, factor: float) -> float:
    """Keeps the terms of a price."""
    return amount.times(factor) if isinstance(amount, Price) else amount * factor


@contextmanager
def priced_by(period: object) -> Iterator[None]:
    """Prices that are validated meanwhile are converted to this period."""
    token = _period.set(period if isinstance(period, str) and period in HOURS else None)
    try:
        yield
    finally:
        _period.reset(token)


def split_terms(text: str) -> tuple[str, Price | None]:
    """The amount in a text such as `2500/month`, and a price of 1 on the same terms."""
    if not (match := _TERMS.fullmatch(text)):
        return text, None
    unit = (match[2] or match[4]).lower()
    if match[2] and unit in GIGABYTES and "B" in match[2]:
        return match[1], Price(1 / GIGABYTES[unit], per_gb=True)
    if unit in PERIOD_WORDS and (hours := float(match[3] or 1) * HOURS[PERIOD_WORDS[unit]]):
        return match[1], Price(1.0, hours)
    raise ValueError(f"the terms of {text!r} are unknown; write it like 2500/month, 12000 over 5y or 0.09/GB")


def in_cost_period(price: float, for_traffic: bool = False) -> float:
    if not isinstance(price, Price):
        return price
    if price.per_gb and not for_traffic:
        raise ValueError("is a price for data, which only a link's 'cost' and a function's 'cost_per_mbps' can have")
    if (period := _period.get()) is None:
        if not price.tentative:
            raise ValueError(
                "is a price for a time or for data; give the scenario a 'cost_period': hour, month or year"
            )
        if price.per_gb:
            warn("", "a column of prices for data is not read; give the scenario a 'cost_period': hour, month or year")
            return 0.0
        if price.hours:
            names = {hours: f"{'an' if name == 'hour' else 'a'} {name}" for name, hours in HOURS.items()}
            state_unit("costs for different periods", names.get(price.hours, f"{price.hours:g} hours"))
        return float(price)
    if price.per_gb:
        return price * GB_AN_HOUR_AT_ONE_MBPS * HOURS[period]
    if for_traffic and price.hours and not price.tentative and price * HOURS["month"] / price.hours > DEAREST_MBPS:
        warn("", f"a cost of {price:g} is charged for each Mbps; a link's fixed price belongs in its 'module'")
    if price.hours is None:
        warn("", f"a column of one-off costs is counted in each {period}; give it a unit such as 'over 5y'")
    return price * HOURS[period] / (price.hours or HOURS[period])
