"""Tells which kind of entries a sheet holds."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NoReturn

from nfvplan.formats.tables.cells import Sheet
from nfvplan.formats.tables.headers import Header, best_header, require_columns
from nfvplan.formats.tables.matrix import matrix_kind, matrix_position
from nfvplan.formats.tables.vocabulary import VOCABULARY, VOLUMES
from nfvplan.formats.text import file_error

_OTHER_TITLES = {
    "nodes": "sites",
    "servers": "hosts",
    "devices": "hosts",
    "edges": "links",
    "circuits": "links",
    "traffic": "demands",
    "matrix": "demands",
    "vnfs": "functions",
}
CLEAR_LEAD = 2  # so many more columns must likely names explain, to overrule the kind that sure names give


def kind_of(sheet: Sheet) -> str | None:
    """By its name if that says so and its columns agree, and otherwise by its columns."""
    if (position := matrix_position(sheet)) is not None:
        return matrix_kind(sheet, position)
    scores = {kind: _score(best_header(sheet, kind)) for kind in VOCABULARY}
    words = [
        _OTHER_TITLES.get(word, word if word in VOCABULARY else f"{word}s")
        for word in re.findall("[a-z]+", sheet.name.lower())
    ]
    if named := [word for word in words if word in scores and (any(scores[word]) or len(words) == 1)]:
        return named[0]
    del scores["running"]  # its columns are those of other kinds too
    surest, fullest = max(scores.values()), max(scores.values(), key=lambda score: score[::-1])
    top = fullest if not fullest[0] and fullest[1] >= surest[1] + CLEAR_LEAD else surest
    best = [kind for kind, score in scores.items() if score == top and any(score)]
    if top[0] and "sites" not in best and _is_sites([kind for kind, score in scores.items() if score[0] == top[0]]):
        return "sites"
    if _is_sites(best):
        return "sites"
    if len(best) > 1:
        raise sheet.fail(None, f"could be a table of {' or '.join(best)}; put that word in its name")
    return best[0] if best else None


def _is_sites(tied: list[str]) -> bool:
    return "sites" in tied and "hosts" not in tied and "functions" not in tied


def _score(header: Header) -> tuple[int, int]:
    """How many keys its columns fill surely, if those are all that it needs, and how many with the likely ones."""
    sure = replace(header, columns=[column for column in header.columns if not column.guessed])
    # A column "Site" heads tables of many kinds.
    doubtful = header.kind == "demands" and "from" not in sure.keys and header.keys.isdisjoint(VOLUMES)
    if header.missing() or doubtful or not (sure.keys or header.kind == "links"):
        return 0, 0
    unnamed = header.kind == "hosts" and "name" not in sure.keys
    return 0 if sure.missing() or unnamed else len(sure.keys), len(header.keys - {"status"})


def refuse_table(path: Path, sheets: list[Sheet]) -> NoReturn:
    """For a file in which no kind of table was found. The nearest kind, if one is near, says what is missing."""
    for sheet in sheets[:1]:
        header = max((best_header(sheet, kind) for kind in VOCABULARY), key=lambda one: len(one.keys))
        if len(header.keys) > 1:
            require_columns(sheet, header, {}, {})
    raise file_error(
        path,
        "is of no kind that can be read; a table needs a header row, such as 'name,cpu' or 'from,to,latency', "
        "or a scenario that maps its 'columns'",
        1,
    )
