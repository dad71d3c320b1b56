"""Timestamps as people write them."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone
from itertools import pairwise

_MONTHS = {
    name: n
    for n, name in enumerate(["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"], 1)
}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_CLOCK = re.compile(
    r"(?:(?:, *|[ t_-] *)(?P<hour>\d{1,2})[:.h]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d)(?:[.,]\d+)?)?"
    r" *(?P<half>[ap]m)?)?"
    r" *(?P<zone>z|utc|gmt|(?:utc|gmt)?[+-]\d\d:?(?:\d\d)?)?"
)
_DATES = [
    re.compile(pattern)
    for pattern in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4}|\d\d)",
        r"(?P<first>\d\d?)[-/](?P<second>\d\d?)[-/](?P<year>\d{4}|\d\d)",
        r"(?P<day>\d\d?)[ .-]+(?P<month>[a-z]{3})[a-z]*[ .,-]+(?P<year>\d{4}|\d\d)",
        r"(?P<month>[a-z]{3})[a-z]*\.? (?P<day>\d\d?),? (?P<year>\d{4})",
    )
]
_EPOCH = re.compile(r"(\d{9,10})(\d{3}|\d{9})?(\.\d+)?")


def parse_time(text: str, day_first: bool) -> datetime | None:
    """With a time zone only if the text has one."""
    text = _WEEKDAY.sub("", text.strip().lower())
    if match := _EPOCH.fullmatch(text):
        return datetime.fromtimestamp(int(match[1]), UTC)
    for pattern in _DATES:
        if (date := pattern.match(text)) and (clock := _CLOCK.fullmatch(text, date.end())):
            try:
                return _built(date.groupdict(), clock.groupdict(), day_first)
            except (ValueError, KeyError):
                return None
    return None


def _built(date: dict[str, str], clock: dict[str, str], day_first: bool) -> datetime:
    if "first" in date:
        date["day"], date["month"] = (date["first"], date["second"])[:: 1 if day_first else -1]
    year, month = int(date["year"]), int(date["month"]) if date["month"].isdigit() else _MONTHS[date["month"]]
    hour, minute, second = (int(clock[key] or 0) for key in ("hour", "minute", "second"))
    hour = hour % 12 + 12 * (clock["half"] == "pm") if clock["half"] else hour
    zone = UTC if clock["zone"] else None
    if offset := re.search(r"([+-])(\d\d):?(\d\d)?", clock["zone"] or ""):
        zone = timezone(int(f"{offset[1]}1") * timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0)))
    day = datetime(year + 2000 * (year < 100), month, int(date["day"]), tzinfo=zone)
    if hour > 24 or max(minute, second) > 59:
        raise ValueError
    return day + timedelta(hours=hour, minutes=minute, seconds=second)


def has_clock(text: str) -> bool:
    text = _WEEKDAY.sub("", text.strip().lower())
    return not any(pattern.fullmatch(text) for pattern in _DATES)


def is_day_first(texts: Sequence[str]) -> bool | None:
    """The order that alone gives dates, or alone gives times without a gap. None if neither shows."""
    if not any(_DATES[3].match(_WEEKDAY.sub("", text.strip().lower())) for text in texts[:1]):
        return True
    spans = {}
    for day_first in (True, False):
        if None not in (times := {parse_time(text, day_first) for text in texts}):
            ordered = sorted(time.replace(tzinfo=None) for time in times if time)
            spans[day_first] = max((later - time for time, later in pairwise(ordered)), default=timedelta())
    if len(spans) < 2:
        return next(iter(spans), True)
    return (
        min(spans, key=spans.__getitem__)
        if min(spans.values()) < max(spans.values()) and min(spans.values()) < timedelta(1)
        else None
    )
