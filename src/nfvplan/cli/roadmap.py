"""nfvplan roadmap"""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import nfvplan
from nfvplan.cli import options
from nfvplan.cli.output import note, require_output, show, show_document, show_json, status_line
from nfvplan.report.plain import figure, percent, table

MOST_SHOWN = 40


def roadmap(
    scenarios: Annotated[list[Path], Argument(metavar="STAGE...", help="A scenario for each stage, or one to grow.")],
    output: options.Output = None,
    growth: Annotated[str | None, Option(metavar="SHARE", help="Of the traffic from stage to stage: 30%.")] = None,
    stages: Annotated[int | None, Option(metavar="N", help="With --growth: how many.")] = None,
    discount: Annotated[str | None, Option(metavar="SHARE", help="For each stage: 8%.", show_default="0")] = None,
    time_limit: Annotated[float, Option(metavar="SECONDS", parser=options.time_limit, help="For all stages.")] = 90.0,
    seed: options.Seed = 0,
    threads: options.Threads = None,
    report: options.Report = None,
    xlsx: Annotated[Path | None, Option(metavar="PATH", help="Also write purchases and costs, as a workbook.")] = None,
    check: Annotated[Path | None, Option(metavar="ROADMAP", help="Check this one, and plan nothing.")] = None,
    as_json: options.Json = False,
) -> None:
    """Plan years of growth together: what to buy, where and when.

    Example: nfvplan roadmap network.yaml --growth 30% --stages 5 -o roadmap.json
    """
    from nfvplan.api.roadmaps import audited, stages_of
    from nfvplan.checker.bill import money_unit
    from nfvplan.checker.purchases import roadmap_tables
    from nfvplan.formats.text import write_text

    if check and output:
        raise nfvplan.InputError("--check makes no roadmap to write; leave out --output")
    for path, content in ((output, "JSON"), (report, "HTML"), (xlsx, "a workbook")):
        require_output(path, content)
    loaded = stages_of(scenarios, growth, stages)
    if check is not None:
        verdict, audits = audited(loaded, check, discount)
        if as_json:
            show_json(verdict.to_dict())
        elif not verdict.valid:
            show("\n".join(["invalid", *(f"  [{one.rule}] {one}" for one in verdict.violations[:MOST_SHOWN])]))
        if not verdict.valid:
            raise typer.Exit(1)
        objective, bound = verdict.objective, None
        head = f"valid: objective {figure(verdict.objective, 9)}"
    else:
        with status_line() as update:
            found = nfvplan.roadmap(
                loaded, discount=discount or 0, time_limit=time_limit, seed=seed, threads=threads, on_progress=update
            )
        if output is not None:
            write_text(output, found.to_json())
        if as_json:
            show_document(found.to_json())
        elif not found.found:
            show(f"{found.status}\n{found.reason}")
        if not found.found:
            raise typer.Exit(1)
        objective, bound = found.objective or 0.0, found.bound
        audits, head = audited(loaded, found)[1], f"{found.status}, objective {figure(found.objective)}"
        head += f", bound {figure(found.bound)}, gap {percent(found.gap)}" * (found.status != "optimal")
    tables = roadmap_tables(audits)
    if not as_json:
        show(_text(head, tables, money_unit(dict(loaded[0]))))
    if xlsx is not None:
        from nfvplan.formats.tables.workbook import write_workbook

        write_workbook(xlsx, {name: rows for name, rows in tables.items() if rows})
    if report is not None:
        from nfvplan.report.html import roadmap_html

        write_text(report, roadmap_html(audits, tables, objective, bound))
        note(f"Wrote the report to {report}")


def _text(head: str, tables: dict[str, list[dict[str, Any]]], unit: str) -> str:
    columns = [key for key in tables["stages"][0] if key == "stage" or any(row[key] for row in tables["stages"])]
    lines = [head, "", *table([columns, *([figure(row[key]) for key in columns] for row in tables["stages"])], ">")]
    for title, rows, names, figure_key in (
        ("To add, by stage", tables["purchases"], ("site", "item", "name"), "added"),
        (f"Cost {unit}".strip() + ", by stage", tables["costs"], ("site",), "cost"),
    ):
        cells: dict[tuple[str, ...], list[str]] = {}
        for row in rows:
            cells.setdefault(tuple(row[name] for name in names), ["."] * len(tables["stages"]))[row["stage"]] = figure(
                row[figure_key]
            )
        shown = [[*key, *cells[key]] for key in sorted(cells)[:MOST_SHOWN]]
        lines += ["", title, *table([[*names, *range(len(tables["stages"]))], *shown], "<" * len(names))]
        lines += [f"  and {len(cells) - len(shown):,} more; --xlsx lists them all"] * (len(cells) > len(shown))
    return "\n".join(lines)
