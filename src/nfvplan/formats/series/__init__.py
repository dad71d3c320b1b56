"""Gives a scenario its periods, and its demands their traffic in each, from measurements."""

import os
import re
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from nfvplan.formats.series.files import Key, read_measurements
from nfvplan.formats.series.periods import spelt, to_periods
from nfvplan.formats.text import file_error, peek_text
from nfvplan.model.errors import Fault, InputError, few, suggestion
from nfvplan.model.messages import describe_errors
from nfvplan.model.remarks import assume, warn
from nfvplan.model.scenario import Scenario
from nfvplan.model.series import Series
from nfvplan.model.traffic import DemandSettings, mean_of
from nfvplan.model.units import RATE, TRAFFIC

Row = dict[str, Any]
_VOLUMES = (("traffic", TRAFFIC), ("rate", RATE), ("return_traffic", TRAFFIC))
_BETWEEN = re.compile(r" ?(?:->|=>|→|>| to |[-–_|:,/]) ?")


def read_series(data: Row, given: Any, folder: Path, may_add: bool = True) -> Row:
    """The keys of the scenario that the measurements replace."""
    try:
        series = Series.model_validate(given if isinstance(given, Mapping) else {"file": given})
    except ValidationError as error:
        raise InputError(describe_errors(error, Series, ("series",))) from None
    path, extra = folder / series.file.replace("\\", "/"), series.model_extra or {}
    allowed = [field.alias or name for name, field in DemandSettings.model_fields.items()]
    for name in extra.keys() - {*allowed, "priority"}:
        raise InputError(
            [Fault(f"unknown key; {suggestion(name, [*Series.model_fields, *allowed])}", ("series", name))]
        )
    periods, values = to_periods(found := read_measurements(path, series.unit), series)
    demands = [dict(row) if isinstance(row, dict) else row for row in data.get("demands") or ()]
    sites = {str(site.get("name")) for site in data.get("sites") or () if isinstance(site, dict)}
    known: dict[Key, list[Row]] = defaultdict(list)
    for row in (row for row in demands if isinstance(row, dict)):
        known[str(row.get("name"))].append(row)
        known[str(row.get("from")), str(row.get("to"))].append(row)
    chains, measured, added = (
        [row.get("name") for row in data.get("chains") or () if isinstance(row, dict)],
        set[int](),
        0,
    )
    for key, column in zip(found.keys, values.T, strict=True):
        pair = key if key in known or not isinstance(key, str) else _pair(key, sites)
        if (rows := known.get(pair or "")) is None:
            if not (isinstance(pair, tuple) and sites.issuperset(pair)):
                stranger = spelt(key) if not isinstance(pair, tuple) else next(end for end in pair if end not in sites)
                advice = suggestion(stranger, [*sites, *(name for name in known if isinstance(name, str))])
                raise file_error(path, f"{spelt(key)!r} is neither a demand nor a pair of sites such as A>B; {advice}")
            if not may_add or ("chain" not in extra and len(chains) != 1):
                advice = "add one, or give the series a 'chain' for such pairs" if may_add else "leave that pair out"
                raise file_error(path, f"there is no demand from {pair[0]} to {pair[1]}; {advice}")
            rows, added = (
                [{"name": spelt(pair), "chain": next(iter(chains), None), "from": pair[0], "to": pair[1]} | extra],
                added + 1,
            )
            demands += rows
            known[pair] = rows
        if not measured.isdisjoint(map(id, rows)):
            raise file_error(path, f"has the traffic of {rows[0].get('name')} twice, also as {spelt(key)!r}; keep one")
        measured.update(map(id, rows))
        for row, share in zip(rows, _shares(path, rows), strict=True):
            _set_traffic(row, share * column)
    if extra and not added:
        raise file_error(
            path, f"adds no demand, so the series' {few(map(repr, extra))} would apply to none; remove that"
        )
    if others := [row for row in demands if isinstance(row, dict) and id(row) not in measured]:
        names = few(str(row.get("name")) for row in others)
        warn(path, f"has no measurements of {names}, so their own peak traffic holds in every period")
    for row, key, dimension in ((row, *volume) for row in others for volume in _VOLUMES):
        if isinstance(row.get(key), list):  # for other periods
            with suppress(ValueError):
                row[key] = max(map(dimension.parse, row[key]))
    assume(path, f"gives {len(periods):,} periods, from {periods[0]} to {periods[-1]}")
    return {"periods": periods, "demands": demands}


def _pair(name: str, sites: set[str]) -> tuple[str, str] | None:
    """The one way to read a name as two sites or, failing that, its two sides of an arrow."""
    cuts = [(name[: gap.start()], name[gap.end() :]) for gap in _BETWEEN.finditer(name)]
    pairs = [pair for pair in cuts if sites.issuperset(pair)] or [
        pair for pair in cuts if len(cuts) == 1 and ">" in name
    ]
    return pairs[0] if len(pairs) == 1 else None


def _own_traffic(row: Row) -> float | None:
    given = row.get("traffic")
    try:
        return mean_of([TRAFFIC.parse(one) for one in given]) if isinstance(given, list) else TRAFFIC.parse(given)
    except ValueError:
        return None


def _shares(path: Path, rows: list[Row]) -> list[float]:
    """Several demands between one pair divide its traffic as their own figures do."""
    if len(rows) == 1:
        return [1.0]
    weights = [_own_traffic(row) for row in rows]
    if None in weights or not any(weights):
        names = few(str(row.get("name")) for row in rows)
        raise file_error(path, f"one column is for {names}; give each a 'traffic', by which they share it")
    return [(weight or 0.0) / sum(filter(None, weights)) for weight in weights]


def _set_traffic(row: Row, traffic: Any) -> None:
    """A rate and return traffic keep their ratio to a traffic that the demand states."""
    own = _own_traffic(row)
    for key, dimension in _VOLUMES[1:]:
        given = row.get(key)
        if own and given:
            with suppress(ValueError):  # the scenario's own test names the fault
                mean = (
                    mean_of([dimension.parse(one) for one in given])
                    if isinstance(given, list)
                    else dimension.parse(given)
                )
                row[key] = (traffic * (mean / own)).tolist()
    row["traffic"] = traffic.tolist()


def with_series(scenario: Scenario, traffic: Any) -> Scenario:
    """The scenario with other measurements, or another scenario as it is."""
    from nfvplan.formats.scenario_file import load, plain_data

    if isinstance(traffic, str | os.PathLike) and not _is_scenario(Path(traffic)):
        traffic = {"file": str(traffic)}
    if not (isinstance(traffic, Mapping) and "file" in traffic):
        return load(traffic)
    own = {
        key: value
        for key, value in scenario._origin.series.items()
        if key in ("unit", "factor", "dates") and key not in traffic
    }
    if own:
        assume(
            traffic["file"],
            f"is read as the scenario's own series is, with {', '.join(f'{k}: {v}' for k, v in own.items())}",
        )
    data, traffic = plain_data(scenario), own | dict(traffic)
    return Scenario.model_validate(data | read_series(data, traffic, Path(), may_add=False))


def _is_scenario(path: Path) -> bool:
    return path.suffix.lower() in (".yaml", ".yml") or (
        path.suffix.lower() == ".json" and "resultType" not in peek_text(path)
    )
