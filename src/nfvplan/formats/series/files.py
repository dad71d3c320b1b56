"""Measurements as monitoring systems export them."""

import gzip
import re
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from nfvplan.formats.accounting import squeezed
from nfvplan.formats.document import parse_document
from nfvplan.formats.networks.files import read_xml
from nfvplan.formats.networks.sndlib import read_sndlib
from nfvplan.formats.series.times import parse_time
from nfvplan.formats.tables.cells import MOST_CELLS, TITLE_ROWS, Cell, Formatted, Sheet, text_of
from nfvplan.formats.tables.columns import column_named, is_unit, readings
from nfvplan.formats.tables.files import csv_sheet, read_sheets
from nfvplan.formats.tables.numbers import decimal_mark, parse_number, spelt_unit
from nfvplan.formats.text import LARGEST_FILE, decode, file_error, open_bytes, read_text
from nfvplan.model.errors import few
from nfvplan.model.remarks import assume, warn
from nfvplan.model.units import TRAFFIC

Key = str | tuple[str, str]  # a column's name, or a source and a target
_NO_VALUE = ("", "-", "n/a", "na", "#n/a", "nan", "null", "none", "undefined", "u")
_TIME_WORDS = ("time", "timestamp", "date", "datetime", "period", "ts", "hour", "day", "start", "starttime")
_VALUE_WORDS = ("value", "mbps", "gbps", "kbps", "bps", "rate")
_MULTIPLES = {"k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}
_BYTES = re.compile(r"([kKMGT]?)(?:B/s|Bps|[bB]ytes?/s)")


@dataclass
class Measurements:
    source: Path
    times: list[str]  # as written. Several rows may have the same.
    lines: list[int | None]
    keys: list[Key]
    values: Any  # in Mbps, by time and key, and NaN where there is none


def mbps_in(unit: str, path: Path) -> float:
    if match := _BYTES.fullmatch(unit.strip()):
        return 8 * TRAFFIC.factors[f"{match[1].replace('K', 'k')}bps"]
    if (factor := TRAFFIC.factors.get(spelt_unit(unit.strip(), TRAFFIC))) is None:
        raise file_error(path, f"{unit!r} is no unit of traffic; give the series a 'unit' such as Mbps, bps or B/s")
    return factor


def read_measurements(path: Path, unit: str | None) -> Measurements:
    if path.is_dir():
        return _matrices(path, unit)
    with open_bytes(path) as file:
        head = file.read(2)
    if head == b"PK":
        sheets = read_sheets(path)
        if len(sheets) != 1:
            raise file_error(path, f"has {len(sheets)} sheets; save the measurements in a file of their own")
        return _table(sheets[0], unit)
    text = _unpacked(path) if head == b"\x1f\x8b" else read_text(path)
    if text.lstrip().startswith("{"):
        return _prometheus(path, parse_document(path, text).data, unit)
    return _table(csv_sheet(path, text, [*_TIME_WORDS, *map(str.title, _TIME_WORDS)]), unit)


def _unpacked(path: Path) -> str:
    try:
        with open_bytes(path) as file, gzip.open(file) as unpacked:
            raw = unpacked.read(LARGEST_FILE + 1)
    except (OSError, EOFError, zlib.error):
        raise file_error(path, "is a damaged gzip file; copy it again") from None
    if len(raw) > LARGEST_FILE:
        raise file_error(path, f"unpacks to more than the limit of {LARGEST_FILE >> 20} MiB; split it")
    return decode(path, raw)


def _gathered(path: Path, entries: list[tuple[str, int | None, Key, float]]) -> Measurements:
    """From one entry for each time and key. A key that comes twice at one time starts another row for that time."""
    rows: dict[tuple[str, int], int] = {}
    keys, seen, lines, cells = dict[Key, int](), dict[tuple[str, Key], int](), [], []
    for time, line, key, _ in entries:
        seen[time, key] = repeat = seen.get((time, key), -1) + 1
        if (time, repeat) not in rows:
            rows[time, repeat] = len(rows)
            lines.append(line)
        cells.append((rows[time, repeat], keys.setdefault(key, len(keys))))
    if len(rows) * len(keys) > MOST_CELLS:
        raise file_error(path, f"has {len(rows):,} times for {len(keys):,} demands; round the times to a common step")
    values = np.full((len(rows), len(keys)), np.nan)
    values[tuple(np.reshape(cells, (-1, 2)).astype(int).T)] = [entry[3] for entry in entries]
    return Measurements(path, [time for time, _ in rows], lines, list(keys), values)


def _matrices(folder: Path, unit: str | None) -> Measurements:
    entries: list[tuple[str, int | None, Key, float]] = []
    for path in sorted(one for one in folder.rglob("*") if one.is_file() and not one.name.startswith(".")):
        if path.suffix.lower() not in (".xml", ".txt") or path.stem.lower() in ("readme", "licence", "license"):
            assume(path, "is no SNDlib matrix, and is passed over")
            continue
        text = read_text(path)
        if not (
            time := re.search(r"<time>\s*([^<]+?)\s*</time>", text) or re.search(r"(\d{8}(?:[-_T]\d{4})?)", path.stem)
        ):
            raise file_error(path, "does not say its time; put that in its name, as in matrix-20040301-0005.xml")
        graph = read_xml(path) if path.suffix.lower() == ".xml" else read_sndlib(path, text)
        factor = mbps_in(unit or graph.traffic_unit, path)
        for source, target, value in graph.demands:
            amount = graph.number(f"the demand from {source} to {target}", {"value": value}, "value")
            entries += [(time[1], None, (source, target), np.nan if amount is None else amount * factor)] * (
                source != target
            )
    if not entries:
        raise file_error(folder, "holds no SNDlib matrices with demands; name a folder of them, or a table")
    return _gathered(folder, entries)


def _prometheus(path: Path, data: Any, unit: str | None) -> Measurements:
    results = data.get("data", {}).get("result") if isinstance(data.get("data"), dict) else None
    if not isinstance(results, list) or not results or data["data"].get("resultType") != "matrix":
        raise file_error(path, "is no reply of Prometheus's query_range with results; save one, or give a table")
    if unit is None:
        raise file_error(path, "states no unit, as Prometheus has none; give the series a 'unit', such as bps or B/s")
    entries: list[tuple[str, int | None, Key, float]] = []
    keys, factor = set[Key](), mbps_in(unit, path)
    try:
        for result in results:
            labels = {_meaning(name): value for name, value in result["metric"].items()}
            key = (labels["from"], labels["to"]) if {"from", "to"} <= labels.keys() else labels.get("name")
            if key is None or key in keys:
                advice = "group the query, as in sum by (source, target) or sum by (demand)"
                raise file_error(
                    path, f"the labels ({few(result['metric'])}) do not tell one series for each demand; {advice}"
                )
            keys.add(key)
            entries += [(str(round(float(time))), None, key, float(value) * factor) for time, value in result["values"]]
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
        raise file_error(
            path, "has a result without 'metric' and pairs of 'values'; save the reply as it came"
        ) from None
    return _gathered(path, entries)


def _meaning(header: str) -> str:
    name = squeezed(readings(header)[-1][0])
    if name in _TIME_WORDS:
        return "time"
    column = column_named("demands", header)
    return "traffic" if name in _VALUE_WORDS else column.key if column else header


def _table(sheet: Sheet, unit: str | None) -> Measurements:
    position = next(
        (n for n, (_, cells) in enumerate(sheet.rows[:TITLE_ROWS]) if sum(cell != "" for cell in cells) > 1), 0
    )
    if not (body := sheet.rows[position + 1 :]):
        raise sheet.fail(None, "has no measurements; give it a header, and a row for each time")
    headers = [text_of(cell) for cell in sheet.rows[position][1]]
    meanings, width = list(map(_meaning, headers)), len(headers)
    for line, cells in (row for row in body if len(row[1]) != width):
        if any(cell != "" for cell in cells[width:]):
            raise sheet.fail(line, "has more cells than the header; check its delimiters")
        cells[:] = [*cells[:width], *[""] * (width - len(cells))]
    timing = [index for index, meaning in enumerate(meanings) if meaning == "time"][:2] or [0]
    if len(timing) == 2 and not parse_time(" ".join(text_of(body[0][1][index]) for index in timing), True):
        timing.pop()
    times = [" ".join(text_of(cells[index]) for index in timing) for _, cells in body]
    naming = [
        meanings.index(key)
        for key in (("from", "to") if {"from", "to"} <= {*meanings} else ("name",))
        if key in meanings
    ]
    rest = [index for index in range(width) if index not in (*timing, *naming)]
    rest = [index for index in rest if meanings[index] != "time" or not parse_time(text_of(body[0][1][index]), True)]
    rest = [index for index in rest if headers[index] or any(cells[index] != "" for _, cells in body)]
    if naming:
        for index in [index for index in rest if squeezed(headers[index]) in ("unit", "units")][:1]:
            rest.remove(index)
            for _, cells in body:
                for other in (other for other in rest if text_of(cells[other])[-1:].isdigit()):
                    cells[other] = f"{text_of(cells[other])} {cells[index]}".strip()
        if len(measured := [index for index in rest if meanings[index] == "traffic"] or rest) != 1:
            raise sheet.fail(
                sheet.rows[position][0], "needs one column of values beside the times and ends; call it 'traffic'"
            )
        if others := [repr(headers[index]) for index in rest if index not in measured]:
            warn(sheet.source, f"the columns {few(others)} are not read")
        values = _numbers(sheet, body, measured, headers, unit)[:, 0].tolist()
        ends = [[text_of(cells[index]) for index in naming] for _, cells in body]
        keys: list[Key] = [(end[0], end[1]) if len(end) > 1 else end[0] for end in ends]
        return _gathered(sheet.path, list(zip(times, [line for line, _ in body], keys, values, strict=True)))
    names: list[Key] = [_name_and_unit(headers[index])[0] for index in rest]
    if len(set(names)) < len(names):
        raise sheet.fail(
            sheet.rows[position][0], f"has two columns named {next(n for n in names if names.count(n) > 1)!r}; keep one"
        )
    return Measurements(
        sheet.path, times, [line for line, _ in body], names, _numbers(sheet, body, rest, headers, unit)
    )


def _name_and_unit(header: str) -> tuple[str, str]:
    name, unit = readings(header)[-1]
    return (name, unit) if is_unit(unit) or _BYTES.fullmatch(unit) else (header, "")


def _numbers(sheet: Sheet, body: list[Any], columns: list[int], headers: list[str], unit: str | None) -> Any:
    values, unstated = np.empty((len(body), len(columns))), []
    mark = (
        "."
        if sheet.delimiter in (",", "")
        else decimal_mark(str(cells[index]) for _, cells in body for index in columns)
    )
    for number, index in enumerate(columns):
        header = headers[index]
        stated = _name_and_unit(header)[1] or (header if is_unit(header) and not unit else "")
        stated = header if spelt_unit(header, TRAFFIC) in TRAFFIC.factors else stated
        factor, cells = mbps_in(stated or unit or "Mbps", sheet.path), [row[index] for _, row in body]
        try:
            if mark != ".":
                raise ValueError
            values[:, number] = np.array(cells, float) * factor
            unstated += [header] * (not stated)
        except ValueError:
            values[:, number] = [
                _number(sheet, line, header, row[index], mark, factor, bool(stated or unit)) for line, row in body
            ]
            unstated += [header] * (
                not stated and any(text_of(cell)[-1:].isdigit() and not isinstance(cell, Formatted) for cell in cells)
            )
    if unstated and unit is None:
        assume(sheet.source, "states no unit, and is read in Mbps")
    return values


def _number(sheet: Sheet, line: int, header: str, cell: Cell, mark: str | None, factor: float, has_unit: bool) -> float:
    if (text := str(cell).strip()).lower() in _NO_VALUE:
        return np.nan
    try:
        if match := re.fullmatch(r"(.*\d) ?(?![eE]\d)([^\W\d][\w/]*)", text):
            number = parse_number(match[1], mark, "Mbps", TRAFFIC)
            if not (has_unit and match[2] in _MULTIPLES):
                return number * mbps_in(match[2], sheet.path)
            if factor > 1e-5:  # 2K under Mbps could be 2,000 Mbps, or 2 kbps
                raise ValueError
            return number * _MULTIPLES[match[2]] * factor
        return parse_number(text, mark, "Mbps", TRAFFIC) * factor
    except ValueError:
        raise sheet.fail(
            line, f"{header}: {text!r} is not clearly an amount of traffic; write it like 1500 or 1.5Gbps"
        ) from None
