"""A rehearsal as a self-contained page."""

from collections.abc import Mapping, Sequence

from isopleth import __version__
from isopleth.formats import pages
from isopleth.formats.pages import COLOURS, Page, Trace, number
from isopleth.simulation.study import Run
from isopleth.simulation.verdict import Verdict
from isopleth.space import Area, Frame

_RESOURCES = {
    "distance": ("Distance, all robots (km)", 1000),
    "energy": ("Energy, all robots (kJ)", 1000),
    "seconds": ("Time (min)", 60),
}


def render(
    title: str, facts: Mapping[str, object], runs: Sequence[Run], verdict: Verdict, area: Area, frame: Frame
) -> str:
    page = Page(title, f"A rehearsal on simulated data, by Isopleth {__version__}.")
    for sentence in (
        verdict.recommendation,
        verdict.cost.sentence if verdict.cost else "",
        *verdict.failures,
    ):
        page.text(sentence)
    page.table(
        ["Strategy", verdict.metric, "90% interval", "Relative to the best", "Distance (km)"],
        [
            (
                s.strategy,
                number(s.error.value),
                f"{number(s.error.lower)} to {number(s.error.upper)}",
                f"{s.relative.value:.2f} ({s.relative.lower:.2f} to {s.relative.upper:.2f})",
                number(s.curve[-1].distance / 1000),
            )
            for s in verdict.standings
        ],
    )
    page.facts(facts)
    colours = {
        standing.strategy: COLOURS[index % len(COLOURS)] for index, standing in enumerate(verdict.standings)
    }

    page.heading("Error as resources are spent")
    for resource, (label, unit) in _RESOURCES.items():
        traces: list[Trace] = []
        for standing in verdict.standings:
            x, errors = (
                [getattr(p, resource) / unit for p in standing.curve],
                [p.error for p in standing.curve],
            )
            colour = colours[standing.strategy]
            band = [error.upper for error in errors] + [max(error.lower, 0) for error in errors[::-1]]
            traces.append(
                {
                    "x": x + x[::-1],
                    "y": band,
                    "fill": "toself",
                    "fillcolor": colour,
                    "opacity": 0.15,
                    "mode": "none",
                }
            )
            traces.append(
                {
                    "x": x,
                    "y": [e.value for e in errors],
                    "mode": "lines",
                    "line": {"color": colour},
                    "name": standing.strategy,
                }
            )
        page.chart(traces, "The mean over the runs, with its 90% interval.", label, verdict.metric)

    page.heading("Every run")
    by_label = {label: [run for run in runs if run.strategy == label] for label in colours}
    dots = [
        pages.points([run.energy / 1000 for run in own], [run.error for run in own], colours[label], 8)
        | {"name": label}
        for label, own in by_label.items()
    ]
    page.chart(
        dots, "Final error against resources. Lower left is better.", _RESOURCES["energy"][0], verdict.metric
    )

    page.heading("Example paths")
    for label, own in by_label.items():
        paths = [
            pages.lines([frame.to_metres(path).round(2)]) | {"line": {"width": 1.5}} for path in own[0].paths
        ]
        page.map(area, paths, f"{label}, first run. Each colour is a robot.")
    return page.render()
