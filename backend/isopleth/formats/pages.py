"""Self-contained HTML reports. Whatever is added as text stays text."""

import base64
import html
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import shapely

from isopleth.estimation import ModelChoice
from isopleth.estimation.selection import variogram_curves
from isopleth.space import Area, Floats

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6f4cbb", "#555555")

Trace = dict[str, Any]


def number(value: float) -> str:
    """Four significant figures, or whole numbers with thousands marked."""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"


_ALLOWED = {
    "PUMU": "Position error and sensor noise",
    "PBMU": "Sensor noise",
    "PUMB": "Position error",
    "PBMB": "No error",
}


class Page:
    def __init__(self, title: str, lead: str) -> None:
        self._title, self._lead = title, lead
        self._blocks: list[tuple[str, Any]] = []

    def heading(self, text: str) -> None:
        self._blocks.append(("heading", text))

    def text(self, *paragraphs: str) -> None:
        self._blocks += [("text", paragraph) for paragraph in paragraphs if paragraph]

    def answer(self, sentence: str) -> None:
        self._blocks.append(("answer", sentence))

    def picture(self, png: bytes, caption: str) -> None:
        self._blocks.append(("picture", (base64.b64encode(png).decode(), caption)))

    def facts(self, facts: Mapping[str, object]) -> None:
        self._blocks.append(("facts", list(facts.items())))

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        self._blocks.append(("table", [header, *rows]))

    def chart(
        self,
        traces: Sequence[Trace],
        caption: str,
        x: str,
        y: str,
        *,
        height: int = 320,
        is_map: bool = False,
    ) -> None:
        from plotly.io import to_html

        def axis(title: str) -> Trace:
            return {
                "title": {"text": html.escape(title)},
                "gridcolor": "#e6ebee",
                "zeroline": False,
                "automargin": True,
            }

        layout: Trace = {"xaxis": axis(x), "yaxis": axis(y), "width": 680, "height": height}
        layout |= {"margin": {"l": 60, "r": 10, "t": 10, "b": 45}, "colorway": COLOURS, "showlegend": True}
        layout["legend"] = {"orientation": "h", "y": 1.02, "yanchor": "bottom"}
        if is_map:
            layout["yaxis"] |= {"scaleanchor": "x", "tickformat": ",~f"}
            layout["xaxis"] |= {"tickformat": ",~f"}
        # Plotly reads tags in names, so they are escaped like any other HTML.
        data = [
            trace | {"name": html.escape(trace.get("name", "")), "showlegend": "name" in trace}
            for trace in traces
        ]
        figure = {"data": data, "layout": layout}
        body = to_html(
            figure, {"displayModeBar": False}, include_plotlyjs=False, full_html=False, validate=False
        )
        self._blocks.append(("chart", (body, caption)))

    def map(self, area: Area, traces: Sequence[Trace], caption: str) -> None:
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(area.parts)]
        shore = lines(rings) | {"line": {"color": "#16232b", "width": 1}, "hoverinfo": "skip"}
        self.chart([*traces, shore], caption, "East (m)", "North (m)", height=440, is_map=True)

    def model(self, choice: ModelChoice, unit: str) -> None:
        """The model's parameters, its variogram and its cross-validation."""
        model, variogram, validation = choice.model, choice.model.variogram, choice.validation
        facts = {
            "Model": choice.description,
            "Partial sill and nugget": f"{number(variogram.partial_sill)} and {number(variogram.nugget)}",
            "Range": f"{number(variogram.range)} m (correlation falls to 5% at {number(variogram.practical_range)} m)",
            "Allows for": f"{_ALLOWED[model.treatment]} ({model.treatment})",
            "Sensor variance": number(model.sensor_variance),
        }
        if validation:
            held = (
                f"stretches of {number(validation.stretch_length)} m"
                if validation.stretch_length
                else "a cast at a time"
                if validation.scheme == "casts"
                else "one at a time"
            )
            facts["Cross-validation"] = f"{validation.count:,} samples held out, {held}"
            facts["RMSE"] = f"{number(validation.rmse)} {unit}"
            facts["90% intervals held"] = f"{validation.coverage:.0%} of the time"
        self.facts(facts)
        self.text(*choice.notes)

        traces: list[Trace] = []
        for empirical, (x, y), colour in zip(
            choice.empirical, variogram_curves(choice), COLOURS, strict=False
        ):
            name = "All directions" if empirical.bearing is None else f"Along {empirical.bearing:.0f}°"
            traces.append(points(empirical.lags, empirical.semivariances, colour, 7) | {"name": name})
            traces.append({"x": x, "y": y, "mode": "lines", "line": {"color": colour}})
        scale = " of the logarithms" if model.transform == "log" else ""
        self.chart(
            traces,
            f"The variogram{scale}: the data as points, the model as a line. A model is judged by how it predicts "
            "from near samples, so the two may part at long distances.",
            "Distance (m)",
            "Semivariance",
        )
        if validation:
            ends = [min(validation.observed), max(validation.observed)]
            diagonal = {"x": ends, "y": ends, "mode": "lines", "line": {"color": "#999", "width": 1}}
            held_out = points(validation.observed, validation.predicted, COLOURS[0], 5)
            self.chart(
                [diagonal, held_out], "Held-out samples against their predictions.", "Measured", "Predicted"
            )

    def render(self) -> str:
        from jinja2 import Environment, PackageLoader
        from plotly.offline import get_plotlyjs

        template = Environment(loader=PackageLoader("isopleth.formats"), autoescape=True).get_template(
            "page.html"
        )
        library = get_plotlyjs() if any(kind == "chart" for kind, _ in self._blocks) else None
        return template.render(title=self._title, lead=self._lead, blocks=self._blocks, library=library)


def points(x: Iterable[float], y: Iterable[float], colour: str, size: float) -> Trace:
    return {"x": list(x), "y": list(y), "mode": "markers", "marker": {"color": colour, "size": size}}


def lines(paths: Iterable[Floats | Sequence[Sequence[float]]]) -> Trace:
    """Several paths as one trace."""
    rows = [row for path in paths for row in [*np.asarray(path).tolist(), (None, None)]]
    return {"x": [x for x, _ in rows], "y": [y for _, y in rows], "mode": "lines"}
