"""Plots as image files."""

import io
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import cycle
from pathlib import Path
from statistics import median
from typing import Any

from nfvplan.formats.text import file_error, require_writable, write_bytes

Row = dict[str, Any]
# Okabe and Ito's colours, which stay apart without colour vision.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
MARKERS = "osD^v<>p"
MOST_IN_LEGEND = 12


def require_plot_path(path: Path) -> None:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise file_error(path, "cannot tell the format; end the name in .png, .svg or .pdf")
    require_writable(path)


@contextmanager
def figure_for(path: Path, rows: int = 1, columns: int = 1, size: tuple[float, float] = (7, 4.2)) -> Iterator[Any]:
    """Yields the panels, and saves them afterwards."""
    import matplotlib
    from matplotlib.figure import Figure

    style: Any = {
        "text.parse_math": False,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "grid.alpha": 0.3,
    }
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure, image = Figure(figsize=size, layout="constrained"), io.BytesIO()
        yield list(figure.subplots(rows, columns, squeeze=False).flat)
        figure.savefig(image, format=path.suffix[1:].lower(), dpi=100)
    write_bytes(path, image.getvalue())


def _positions(values: list[Any]) -> dict[Any, float] | None:
    """The values as numbers, if all are, in one unit."""
    parts = [re.fullmatch(r"(x?)([-+]?[.\d]+(?:e[-+]?\d+)?)\s*(\D*)", str(value)) for value in values]
    if not all(parts) or len({(part[1], part[3]) for part in parts if part}) > 1:
        return None
    return {value: float(part[2]) for value, part in zip(values, parts, strict=True) if part}


def draw_rows(panel: Any, rows: list[Row], across: str, series: list[str], figure: str = "objective") -> None:
    """A line for each combination of `series`, through the medians. Points with no plan are marked along the top."""
    values = list(dict.fromkeys(row[across] for row in rows))
    if (position := _positions(values)) is None:
        position = {value: index for index, value in enumerate(values)}
        panel.set_xticks(range(len(values)), map(str, values))
    series = [key for key in series if len({row[key] for row in rows}) > 1]
    lines: dict[str, dict[float, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        lines[", ".join(str(row[key]) if key == "method" else f"{key} {row[key]}" for key in series)][
            position[row[across]]
        ].append(row)
    marked = {}
    for number, ((label, points), colour, marker) in enumerate(zip(lines.items(), cycle(COLOURS), cycle(MARKERS))):
        found = {x: [row[figure] for row in points[x] if row[figure] is not None] for x in sorted(points)}
        heights = [median(figures) if figures else float("nan") for figures in found.values()]
        panel.plot(
            list(found),
            heights,
            color=colour,
            marker=marker,
            markersize=5,
            fillstyle="none",
            label=f" {label}" if label else None,
        )
        for x in (x for x, figures in found.items() if not figures):
            proven = points[x][0]["status"] == "infeasible"
            marked["infeasible" if proven else "no plan found"] = sign = "x" if proven else "1"
            panel.plot(
                x,
                0.97 - 0.03 * (number % 5),
                sign,
                color=colour,
                markersize=8,
                transform=panel.get_xaxis_transform(),
            )
    for label, sign in marked.items():
        panel.plot([], [], sign, color="grey", label=label)
    panel.margins(y=0.25 if marked else 0.08)
    low, high = min(position.values()), max(position.values())
    panel.set(xlabel=across, ylabel=figure, xlim=(low - 0.05 * (high - low or 1), high + 0.05 * (high - low or 1)))
    if (series or marked) and len(lines) <= MOST_IN_LEGEND:
        panel.legend(fontsize="small")
