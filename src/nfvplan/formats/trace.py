"""Reads traces and logs a line at a time."""

import heapq
import io
import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from nfvplan.formats.text import encoding_of, file_error, open_bytes
from nfvplan.model.consistency import RequestReview
from nfvplan.model.errors import InputError
from nfvplan.model.messages import describe_errors
from nfvplan.model.prices import priced_by
from nfvplan.model.request import TimedRequest
from nfvplan.model.scenario import Scenario

LONGEST_LINE = 4 * 2**20


def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(data := dict(pairs)) < len(pairs):
        raise ValueError("a key appears twice")
    return data


def json_lines(path: Path) -> Iterator[tuple[int, dict[str, Any]]]:
    with open_bytes(path) as raw:
        file, number = io.TextIOWrapper(raw, encoding_of(raw.peek(4)[:4]), errors="surrogateescape"), 0
        while True:
            number += 1
            try:
                if not (line := file.readline(LONGEST_LINE)):
                    return
                if len(line) == LONGEST_LINE:
                    raise ValueError(f"it is longer than the limit of {LONGEST_LINE >> 20} MiB")
                if not line.strip():
                    continue
                if not isinstance(data := json.loads(line.encode(), object_pairs_hook=without_repeats), dict):
                    raise ValueError("it is not in braces")
            except UnicodeError:
                raise file_error(path, "is not UTF-8 or UTF-16 text; save it as UTF-8", number) from None
            except (ValueError, RecursionError) as error:
                cause = f"not JSON at column {error.colno}" if isinstance(error, json.JSONDecodeError) else error
                raise file_error(path, f"is broken ({cause}); write one JSON object on each line", number) from None
            yield number, data


def read_trace(path: Path, scenario: Scenario) -> Iterator[TimedRequest]:
    review, last = RequestReview(dict(scenario)), 0.0
    running: set[str] = set()
    leaving: list[tuple[float, str]] = []
    for number, data in json_lines(path):
        try:
            with priced_by(scenario.cost_period):
                request = TimedRequest.model_validate(data)
            faults = review.faults_of(request)
        except ValidationError as error:
            faults = describe_errors(error, TimedRequest)
        if faults:
            raise InputError(replace(fault, file=str(path), line=number) for fault in faults)
        if request.arrival < last:
            raise file_error(
                path, f"arrives at {request.arrival:g}, before the line above at {last:g}; sort the trace", number
            )
        last = request.arrival
        while leaving and leaving[0][0] <= last:
            running.remove(heapq.heappop(leaving)[1])
        if request.name in running:
            raise file_error(path, f"{request.name!r} has not left yet; give each request its own name", number)
        running.add(request.name)
        heapq.heappush(leaving, (request.arrival + request.lifetime, request.name))
        yield request
