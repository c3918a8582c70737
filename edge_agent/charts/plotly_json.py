"""A chart as the JSON that plotly.js draws."""

import html
import math
from collections.abc import Iterable
from typing import Any

from edge_agent.charts.model import Band, Bars, Chart, Layer, Level, Line, Mark, Points, hex_colour

Json = dict[str, Any]
_BAND_ALPHA_HEX = "33"


def plotly_figure(chart: Chart) -> Json:
    """Return `{"data", "layout"}`."""
    traces, shapes = [], []
    for layer, legend_label in chart.with_legend_labels():
        naming = {"name": _plain(layer.label), "showlegend": bool(legend_label)}
        if isinstance(layer, Level | Mark):
            shapes.append(_shape(layer) | naming)
        else:
            traces.append(_trace(layer) | naming)
    y_axis = _axis(chart.y_label, chart.log_y, chart.y_range)
    if chart.y_ticks:
        y_axis["tickvals"] = _numbers(value for value, _ in chart.y_ticks)
        y_axis["ticktext"] = [_plain(text) for _, text in chart.y_ticks]
    layout = {
        "title": {"text": _plain(chart.title), "x": 0, "xref": "paper", "font": {"size": 15}},
        "xaxis": _axis(chart.x_label, chart.log_x, chart.x_range),
        "yaxis": y_axis,
        "shapes": shapes,
        "showlegend": True,
        "legend": {"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom"},
        "margin": {"l": 56, "r": 16, "t": 40 if chart.title else 12, "b": 48},
        "hovermode": "closest",
    }
    return {"data": traces, "layout": layout}


def _plain(text: str) -> str:
    return html.escape(text, quote=False)  # plotly.js reads tags, links included, in every label


def _numbers(values: Iterable[Any]) -> list[Any]:
    return [_plain(v) if isinstance(v, str) else float(v) if math.isfinite(v) else None for v in values]


def _axis(label: str, logarithmic: bool, limits: tuple[float, float] | None) -> Json:
    axis: Json = {"title": {"text": _plain(label)}, "automargin": True, "zeroline": False, "exponentformat": "none"}
    axis["separatethousands"] = True
    if logarithmic:
        axis["type"] = "log"
    if limits:
        axis["range"] = _numbers(map(math.log10, limits) if logarithmic else limits)
    return axis


def _shape(layer: Level | Mark) -> Json:
    line = {"color": hex_colour(layer.colour), "width": 1.5}
    if isinstance(layer, Level):
        line["dash"] = "solid" if layer.colour == "limit" else "dash"
        place = {"xref": "paper", "x0": 0, "x1": 1, "y0": float(layer.y), "y1": float(layer.y)}
    else:
        line["dash"] = "dot"
        place = {"yref": "paper", "y0": 0, "y1": 1, "x0": float(layer.x), "x1": float(layer.x)}
    return {"type": "line", "line": line, **place}


def _trace(layer: Layer) -> Json:
    colour = hex_colour(layer.colour)
    if isinstance(layer, Band):
        at = _numbers(layer.at)
        along, across = at + at[::-1], _numbers(layer.lower) + _numbers(layer.upper)[::-1]
        x, y = (across, along) if layer.horizontal else (along, across)
        fill = {"fill": "toself", "fillcolor": colour + _BAND_ALPHA_HEX, "hoverinfo": "skip"}
        return {"type": "scatter", "mode": "none", "x": x, "y": y, **fill}
    assert isinstance(layer, Line | Points | Bars)
    data = {"x": _numbers(layer.x), "y": _numbers(layer.y)}
    if isinstance(layer, Bars):
        return {"type": "bar", "marker": {"color": colour}, **data, **({"width": layer.width} if layer.width else {})}
    if isinstance(layer, Points):
        return {"type": "scatter", "mode": "markers", "marker": {"color": colour, "size": 5}, **data}
    line = {"color": colour, "dash": "dash" if layer.dashed else "solid", "shape": "hv" if layer.steps else "linear"}
    return {"type": "scatter", "mode": "lines", "line": line, **data}
