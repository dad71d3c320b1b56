"""The experiments' plots: a title and a legend above each panel, clear of the data."""

from contextlib import contextmanager

from nfvplan.report.plots import figure_for

PANEL = (4.3, 3.4)  # inches
LEGEND_LINE = 15  # points


@contextmanager
def panels_for(path, rows, columns):
    with figure_for(path, rows, columns, (PANEL[0] * columns, PANEL[1] * rows)) as panels:
        yield panels
        for panel in panels:
            _lift_legend(panel)


def _lift_legend(panel):
    labels = panel.get_legend_handles_labels()[1]
    columns = 3 if max(map(len, labels), default=0) < 16 else 2
    if labels:
        look = {"fontsize": "small", "frameon": False, "borderaxespad": 0, "columnspacing": 1, "handletextpad": 0.3}
        panel.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, **look)
    title = panel.get_title()
    panel.set_title("")
    panel.set_title(title, loc="left", fontsize="medium", pad=8 + LEGEND_LINE * -(-len(labels) // columns))
