import math

import pytest

from edge_agent.charts import Band, Bars, Chart, Level, Line, Mark, Points, plotly_figure, save_charts
from edge_agent.errors import WearwatchError

NAME = "<a href='x'>$\\frac$</a>"
CHART = Chart(
    NAME,
    "km",
    "mm",
    [
        Line([1, 2, 3], [1, math.inf, 2], "path"),
        Points([1], [2], "path"),
        Band([1, 2], [0, 1], [2, 3], "interval", horizontal=True),
        Bars([1, 2], [1, 2]),
        Level(3, "limit"),
        Mark(2, "repair"),
    ],
)


def test_the_page_gets_plain_labels_finite_numbers_and_one_legend_entry_a_label():
    figure = plotly_figure(CHART)
    assert "<" not in figure["layout"]["title"]["text"]
    assert figure["data"][0]["y"] == [1, None, 2]
    assert [trace["showlegend"] for trace in figure["data"]] == [True, False, True, False]
    assert (figure["data"][2]["x"], figure["data"][2]["y"]) == ([0, 1, 3, 2], [1, 2, 2, 1])


@pytest.mark.parametrize(
    ("name", "start"), [("a.PNG", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF"), ("a.html", b"<!doctype html>")]
)
def test_the_name_chooses_the_format(tmp_path, name, start):
    save_charts([CHART], tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


def test_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(WearwatchError, match=r"must end in one of \.png"):
        save_charts([CHART], tmp_path / "a.doc")
