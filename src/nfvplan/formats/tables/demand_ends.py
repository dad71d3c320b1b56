"""What a table of demands says about their ends and directions, once all sites are known."""

import re
from collections import defaultdict
from typing import Any

from nfvplan.model.remarks import assume

Row = dict[str, Any]
_ANY = re.compile(r"\[(.+)]|(?:any of|any|either) (.+)|(.+ or .+)", re.IGNORECASE)
_NOUN = re.compile(r" (site|point|pop|node|location)s?$", re.IGNORECASE)


def shape_demands(rows: list[tuple[str, Row]], sites: list[Row]) -> None:
    """Each row comes with its file. "Any peering" becomes a list, and uplink and downlink the two ways of a demand."""
    names, labels = {str(site.get("name")) for site in sites}, defaultdict[str, dict[str, None]](dict)
    for site in sites:
        for label in [site.get("name"), *(tags if isinstance(tags := site.get("tags", []), list) else [tags])]:
            labels[str(label).casefold()][str(label)] = None
    lists, said = dict[str, list[str] | None](), dict[tuple[str, str], None]()
    for source, row in rows:
        for end in ("from", "to"):
            if isinstance(cell := row.get(end), str) and cell not in names and sites:
                if cell not in lists:
                    lists[cell] = _listed(cell, labels)
                row[end] = lists[cell] or cell
        for key in (key for key in ("only", "never") if isinstance(row.get(key), list)):
            row[key] = [
                one for cell in row[key] for one in (str(cell) not in names and _listed(str(cell), labels)) or [cell]
            ]
        if "uplink" in row or "downlink" in row:
            there, back = "uplink", "downlink"
            if isinstance(row.get("from"), list) and isinstance(row.get("to"), str):  # the subscribers are at one site
                there, back = back, there
            row.setdefault("return_traffic", row.pop(back, 0.0))
            if there in row or "rate" not in row:
                row.setdefault("traffic", row.pop(there, 0.0))
            said[source, f"the {there} runs from a demand's first site, and the {back} comes back the same way"] = None
    for source, text in said:
        assume(source, text)


def _listed(cell: str, labels: dict[str, dict[str, None]]) -> list[str] | None:
    if not (match := _ANY.fullmatch(cell)):
        return None
    found: list[str] = []
    for part in (part.strip() for part in re.split(r"[,;|]| or ", match[1] or match[2] or match[3])):
        found += labels.get(part.casefold()) or labels.get(_NOUN.sub("", part).casefold()) or [part] * bool(part)
    return found
