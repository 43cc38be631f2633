"""Estimates from a cluster sample taken elsewhere, and paths along a transect."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from isopleth.cli.common import AsJson, parse_pair, print_json, print_table, read_file, say
from isopleth.errors import IsoplethError

if TYPE_CHECKING:
    from isopleth.space import Floats

_MOST_CELLS = 100_000_000
_MOST_NAMED = 30

Size = Annotated[int, typer.Option(min=1)]


def _cells(path: Path, shape: tuple[int, int], *columns: str) -> "dict[tuple[int, int], list[float]]":
    """A table's rows by their cell."""
    import numpy as np

    from isopleth.formats.samples import ReadOptions, read_samples

    file = read_samples(
        read_file(path), ReadOptions(x="row", y="column", crs="local", time="none", missing=[])
    )
    say(*file.warnings)
    table: Floats = np.column_stack([file.require_positions(), *(file.variable(name) for name in columns)])
    cells: dict[tuple[int, int], list[float]] = {}
    for line, (row, column, *rest) in zip(file.lines, table.tolist(), strict=True):
        if row % 1 or column % 1 or not (0 <= row < shape[0] and 0 <= column < shape[1]):
            raise IsoplethError(
                f"Line {line}: there is no cell ({row:g}, {column:g}) in a grid of {shape[0]} x {shape[1]}. "
                "Rows and columns count from 0."
            )
        if np.isnan(rest).any():
            raise IsoplethError(f"Line {line}: cell ({row:g}, {column:g}) lacks its {' or '.join(columns)}.")
        if cells.setdefault((int(row), int(column)), rest) is not rest:
            raise IsoplethError(
                f"Line {line}: cell ({row:g}, {column:g}) is listed twice. Keep one row for each cell."
            )
    return cells


def estimate(
    cells: Annotated[Path, typer.Argument(help="The sampled cells: row,column,value,initial (1 or 0).")],
    rows: Size,
    columns: Size,
    threshold: Annotated[
        float, typer.Option(help="Cells with this much or more had their neighbours sampled.")
    ],
    neighbours: Annotated[
        Literal["4", "8"], typer.Option(help="Cells that share a side, or a corner as well.")
    ] = "4",
    excluded: Annotated[
        Path | None, typer.Option(help="Cells that could not have been drawn: row,column.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Unbiased estimates of the mean from an adaptive cluster sample."""
    import numpy as np

    from isopleth.estimation.clusters import Neighbours, cluster_estimates, efficiency, grow

    if rows * columns > _MOST_CELLS:
        raise IsoplethError(f"The grid may have at most {_MOST_CELLS:,} cells.")
    frame, sampled = np.ones((rows, columns), dtype=bool), _cells(cells, (rows, columns), "value", "initial")
    for cell in _cells(excluded, (rows, columns)) if excluded else ():
        frame[cell] = False
    for cell, (_, flag) in sampled.items():
        if flag not in (0, 1) or not frame[cell]:
            raise IsoplethError(
                f"Cell {cell} is excluded, yet sampled."
                if flag in (0, 1)
                else f"Cell {cell} is marked {flag:g}; initial must be 1 or 0."
            )
    values, initial = (
        {cell: value for cell, (value, _) in sampled.items()},
        [cell for cell, (_, flag) in sampled.items() if flag],
    )
    around: Neighbours = 8 if neighbours == "8" else 4
    sample = grow(frame, initial, values, threshold, around)
    if sample.missing:
        named = ", ".join(map(str, sorted(sample.missing)[:_MOST_NAMED])) + (
            " and more" if len(sample.missing) > _MOST_NAMED else ""
        )
        raise IsoplethError(
            f"A cluster is incomplete. These cells (row, column) border one at or above the threshold, and "
            f"are missing: {named}. Sample them, or list them in --excluded."
        )
    if extra := len(values) - len(sample.values):
        say(
            f"{extra:,} cells are outside the design, being neither initial nor next to its networks, and "
            "were not used."
        )

    result: dict[str, Any] = {}
    for name, each in cluster_estimates(sample).items():
        totals = {
            "total": each.mean * sample.population,
            "total_variance": each.variance * sample.population**2,
        }
        result[name] = {"mean": each.mean, "variance": each.variance, "interval": each.interval(), **totals}
        if each.variance < -1e-12 * each.mean**2:
            say(
                f"The variance of {name} is negative, as an unbiased estimate may be. Its interval uses "
                f"that of {name[2:]}."
            )
    naive = float(np.mean(list(sample.values.values())))
    advice = None
    if len(values) == sample.population:
        field = np.full(frame.shape, np.nan)
        field[tuple(np.transpose(list(values)))] = list(values.values())
        advice = efficiency(field, len(initial), threshold, around)
    if as_json:
        print_json(
            result
            | {"naive": {"mean": naive, "biased": True}}
            | ({"efficiency": vars(advice) | {"pays": advice.pays}} if advice else {})
        )
        return
    table = [
        (name, r["mean"], r["variance"], "{:.6g} to {:.6g}".format(*r["interval"]), r["total"])
        for name, r in result.items()
    ]
    print_table(
        ["estimator", "mean", "variance", "90% interval", "total"],
        [*table, ("naive (biased)", naive, "", "", "")],
    )
    if advice:
        print(
            f"On this field the design takes {advice.expected_size:.0f} cells on average, and "
            f"{'beats' if advice.pays else 'does not beat'} as many random ones."
        )


def transect(
    rows: Size,
    columns: Size,
    spacing: Annotated[str, typer.Option(metavar="ALONG,ACROSS", help="Metres between places.")],
    length: Annotated[
        str, typer.Option(metavar="ALONG,ACROSS", help="The kernel's length scales, in metres.")
    ],
    signal_variance: Annotated[float, typer.Option()],
    noise_variance: Annotated[float, typer.Option()],
    planner: Annotated[Literal["mepp", "m2ipp", "greedy-entropy", "greedy-mi"], typer.Option()] = "mepp",
    robots: Size = 1,
    m: Annotated[
        int | None,
        typer.Option("--m", min=1, help="Columns that each choice looks back. Default: by the length scale."),
    ] = None,
    field: Annotated[
        Path | None, typer.Option(help="True values (row,column,value), to add the error ER.")
    ] = None,
    cost: Annotated[
        bool, typer.Option("--cost", help="Show what the setting would take, and do not run it.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """The most informative paths of robots along a strip. Entropies are in nats."""
    import numpy as np

    from isopleth.planning.transect import planners
    from isopleth.planning.transect.strip import Strip

    strip = Strip(
        rows,
        columns,
        parse_pair("--spacing", spacing),
        parse_pair("--length", length),
        signal_variance,
        noise_variance,
    )
    m = m or planners.choose_m(strip, planner, robots)
    planners.check(strip, planner, robots, m)
    price = planners.cost_of(strip, planner, robots, m)
    say(
        f"{price.terms:,} entropy terms, about {price.bytes / 1e6:,.0f} MB and {max(price.seconds, 0.1):.2g} s."
    )
    result: dict[str, Any] = {"cost": vars(price)}
    if not cost:
        path, objective = planners.solve(strip, planner, robots, m).follow()
        result = {
            "objective": objective,
            "path": path,
            **dict(zip(("EN", "MI"), strip.metrics(path), strict=True)),
        }
        if not planner.startswith("greedy"):
            result["m"] = m
            result["loss_bound"] = strip.loss_bound(planner, robots, m)
        if field:
            values = _cells(field, (rows, columns), "value")
            if len(values) < rows * columns or robots == rows:
                raise IsoplethError("ER needs a value for every cell, and some cells that are not sampled.")
            result["ER"] = strip.relative_error(
                path, np.reshape([values[cell] for cell in sorted(values)], (rows, columns))
            )
    if as_json:
        print_json(result)
    elif not cost:
        print("\n".join("".join("o" if row in chosen else "." for chosen in path) for row in range(rows)))
        print_table(["figure", "value"], (item for item in result.items() if item[0] != "path"))
