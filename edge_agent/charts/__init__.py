"""A chart is described once, then drawn into a file or on the depot's page."""

from edge_agent.charts.files import PLOT_SUFFIXES, save_charts
from edge_agent.charts.model import Band, Bars, Chart, Layer, Level, Line, Mark, Points
from edge_agent.charts.plotly_json import plotly_figure

__all__ = [
    "PLOT_SUFFIXES",
    "Band",
    "Bars",
    "Chart",
    "Layer",
    "Level",
    "Line",
    "Mark",
    "Points",
    "plotly_figure",
    "save_charts",
]
