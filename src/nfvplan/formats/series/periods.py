"""From measurements to periods: in order, within a range of times, and with each gap and repeat named."""

from collections import Counter
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from typing import Any

import numpy as np

from nfvplan.formats.series.files import Key, Measurements
from nfvplan.formats.series.times import has_clock, is_day_first, parse_time
from nfvplan.formats.text import file_error
from nfvplan.model.errors import few
from nfvplan.model.remarks import assume, warn
from nfvplan.model.series import Series

HOUR = timedelta(hours=1)
LATE = 1.5  # times the usual step, beyond which times have a gap between them


def spelt(key: Key) -> str:
    return key if isinstance(key, str) else ">".join(key)


def to_periods(found: Measurements, series: Series) -> tuple[list[str], Any]:
    """Their names, and the Mbps by period and key."""
    if (wrong := np.argwhere((found.values < 0) | np.isinf(found.values))).size:
        row, column = wrong[0]
        message = f"{spelt(found.keys[column])} is {found.values[row, column]:g} at {found.times[row]}"
        raise file_error(found.source, f"{message}; traffic is 0 or more, so empty that cell", found.lines[row])
    day_first = series.dates == "day first" if series.dates else is_day_first(found.times)
    if day_first is None:
        advice = "give the series 'dates: day first' or 'dates: month first'"
        raise file_error(
            found.source, f"in {found.times[0]!r}, either number could be the day; {advice}", found.lines[0]
        )
    parsed = [parse_time(text, day_first) for text in found.times]
    if not any(parsed) and not (series.start or series.end or series.every) and len(set(found.times)) == len(parsed):
        assume(found.source, f"{found.times[0]!r} is no date, so the rows are taken as periods of those names")
        return found.times, _clipped(_filled(found, found.times, found.values), series)
    times = _on_one_clock(found, parsed)
    kept = [row for row in np.argsort(times, kind="stable").tolist() if _within(parsed[row], found, series, day_first)]  # type: ignore[arg-type]
    if not kept:
        raise file_error(found.source, f"has no time in that range; it runs from {min(times)} to {max(times)}")
    times, values = [times[row] for row in kept], found.values[kept]
    _remark_on_times(found, times)
    times, values = _highest(times, values)
    values = _clipped(_filled(found, _names(times), values), series)
    if series.every:
        hours = [time.replace(minute=0, second=0) for time in times]
        times, values = _highest([time.replace(hour=0) for time in hours] if series.every == "day" else hours, values)
    return _names(times), values


def _on_one_clock(found: Measurements, parsed: list[datetime | None]) -> list[datetime]:
    times = []
    for text, line, time in zip(found.times, found.lines, parsed, strict=True):
        if time is None:
            raise file_error(found.source, f"{text!r} is not a time; write it like 2025-03-01 14:05", line)
        if (time.tzinfo is None) != (parsed[0] is not None and parsed[0].tzinfo is None):
            raise file_error(found.source, "some times have a time zone and others none; write them alike", line)
        times.append(time)
    if len({time.utcoffset() for time in times}) > 1:
        change = next(later for time, later in pairwise(times) if later.utcoffset() != time.utcoffset())
        assume(found.source, f"the clock changes at {change.isoformat()}, so the periods are named in UTC")
        times = [time.astimezone(UTC) for time in times]
    return [time.replace(tzinfo=None) for time in times]


def _within(time: datetime, found: Measurements, series: Series, day_first: bool) -> bool:
    for key, text in (("start", series.start), ("end", series.end)):
        if text is None:
            continue
        if (limit := parse_time(text, day_first)) is None:
            raise file_error(found.source, f"the {key} {text!r} is not a time; write it like 2025-03-01 14:05")
        if limit.tzinfo and not time.tzinfo:
            raise file_error(found.source, f"has no time zone, but the {key} {text!r} has; leave that out")
        limit = limit if limit.tzinfo else limit.replace(tzinfo=time.tzinfo)  # on the clock that the row is written by
        if time < limit if key == "start" else time > limit and (has_clock(text) or time.date() > limit.date()):
            return False
    return True


def _is_clock_change(time: datetime) -> bool:
    return time.weekday() == 6 and time.month in (3, 4, 9, 10, 11) and time.hour <= 3


def _remark_on_times(found: Measurements, times: list[datetime]) -> None:
    steps = Counter(later - time for time, later in pairwise(times) if later > time)
    usual = max(steps, key=lambda step: (steps[step], -step), default=HOUR)
    gaps = [(time, later) for time, later in pairwise(times) if later - time > LATE * usual]
    repeated = sorted({time for time, later in pairwise(times) if time == later})
    for time, later in gaps:
        if later - time - usual == HOUR and _is_clock_change(time):
            assume(found.source, f"an hour is missing after {time}, which looks like a change of clock")
    if gaps := [gap for gap in gaps if gap[1] - gap[0] - usual != HOUR or not _is_clock_change(gap[0])]:
        listed = few((f"between {time} and {later}" for time, later in gaps), 3)
        warn(found.source, f"has no measurements {listed}; the plan knows nothing of those times")
    if repeated:
        why = ", which looks like a change of clock" * all(map(_is_clock_change, repeated))
        warn(found.source, f"has {few(map(str, repeated), 3)} more than once{why}; the highest values are taken")


def _highest(times: list[datetime], values: Any) -> tuple[list[datetime], Any]:
    firsts = [row for row, time in enumerate(times) if row == 0 or time != times[row - 1]]
    return [times[row] for row in firsts], np.fmax.reduceat(values, firsts)


def _names(times: list[datetime]) -> list[str]:
    if all(time.hour == time.minute == time.second == 0 for time in times):
        return [time.date().isoformat() for time in times]
    spec = "seconds" if any(time.second for time in times) else "minutes"
    return [time.isoformat(" ", spec) for time in times]


def _filled(found: Measurements, names: list[str], values: Any) -> Any:
    """A missing value is the higher of the nearest before it and after it."""
    if not (missing := np.isnan(values)).any():
        return values
    if (empty := missing.all(axis=0)).any():
        raise file_error(found.source, f"has no value at all for {spelt(found.keys[empty.argmax()])}; leave it out")
    places = few((f"{spelt(found.keys[column])} at {names[row]}" for row, column in np.argwhere(missing)[:3]), 3)
    warn(
        found.source,
        f"lacks {missing.sum():,} values, first {places}; each is taken as the higher of its neighbours in time",
    )
    rows, columns = np.arange(len(values))[:, None], np.arange(values.shape[1])
    before = np.maximum.accumulate(np.where(missing, 0, rows))
    after = np.minimum.accumulate(np.where(missing, len(values) - 1, rows)[::-1])[::-1]
    return np.fmax(values[before, columns], values[after, columns])


def _clipped(values: Any, series: Series) -> Any:
    return series.factor * (np.minimum(values, np.percentile(values, series.clip, axis=0)) if series.clip else values)
