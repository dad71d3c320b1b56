"""Numbers, names and tables as plain text."""

import math
import unicodedata
from collections.abc import Sequence

from rich.cells import cell_len


def figure(number: float | None, digits: int = 6) -> str:
    """Short, and never in scientific notation where people would not write it."""
    if number is None:
        return "-"
    if not math.isfinite(number):
        return "unlimited"
    if number == 0 or abs(number) < 1e-6:
        return f"{number + 0:.{digits}g}" if abs(number) > 1e-12 else "0"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(number))))
    text = f"{number:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def percent(share: float | None) -> str:
    return "-" if share is None else f"{100 * share:.{2 if share < 0.1 else 1}f}".rstrip("0").rstrip(".") + "%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def printable(text: str) -> str:
    """A name must not steer the terminal."""
    if text.isprintable():
        return text
    return "".join(repr(char)[1:-1] if char != "\n" and unicodedata.category(char) == "Cc" else char for char in text)


def table(rows: Sequence[Sequence[object]], align: str = "", indent: str = "  ") -> list[str]:
    """Columns padded to one width. `align` has `<` or `>` for each; the default is the first left, the rest right."""
    cells = [[printable(str(cell)).replace("\n", "\\n") for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    sides = (align or "<").ljust(len(widths), ">")
    lines = []
    for row in cells:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        padded = [cell + gap if side == "<" else gap + cell for cell, gap, side in zip(row, gaps, sides, strict=False)]
        lines.append((indent + "  ".join(padded)).rstrip())
    return lines
