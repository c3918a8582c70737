"""Puts a vehicle's readings in the one order in which they are judged, however they arrived. No I/O.

The order is by odometer. At a repair's own odometer a reading belongs to the old part, except that a bench reading
of a nearly new part must have been taken after the work.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from edge_agent.contract.profile import Formula
from edge_agent.depot.models import MAX_VALUE
from edge_agent.depot.store.tables import BENCH_STREAM

BEFORE_REPAIR, AFTER_REPAIR = 0, 1
_NEARLY_NEW = 1 / 3  # of the way from nominal to the limit

Spec = dict[str, Any]
# seq, parameter, odometer_m, value, spread, count, time, received
ReadingRow = tuple[int, str, int, float, float, int, int | None, int]
# Each stream's name and readings.
StreamRows = list[tuple[str, list[ReadingRow]]]


class Point(NamedTuple):
    """Sorts by its first five fields, which no two readings of one parameter share."""

    odometer_m: int
    phase: int
    rank: float
    stream: str
    order: float
    parameter: str
    value: float
    spread: float
    measurements: int


def worn_share(spec: Spec, value: float) -> float:
    """0 at nominal and 1 at the limit on that side; 0 on a side that has no limit."""
    limit = spec["limit_upper" if value > spec["nominal"] else "limit_lower"]
    return 0.0 if limit is None else float((value - spec["nominal"]) / (limit - spec["nominal"]))


def plausible_range(spec: Spec) -> tuple[float, float]:
    low, high = spec["plausible_min"], spec["plausible_max"]
    return -MAX_VALUE if low is None else low, MAX_VALUE if high is None else high


def points_by_parameter(streams: StreamRows, specs: dict[str, Spec]) -> dict[str, list[Point]]:
    """Sorted. Parameters that the profile lacks are there too."""
    found: dict[str, list[Point]] = defaultdict(list)
    for stream, rows in streams:
        for seq, name, odometer_m, value, spread, count, _, _ in rows:
            if stream == BENCH_STREAM:
                worn = worn_share(specs[name], value) if name in specs else 1
                phase = AFTER_REPAIR if worn < _NEARLY_NEW else BEFORE_REPAIR
                fields = (odometer_m, phase, -worn, stream, value, name, value, spread, count)
            else:
                fields = (odometer_m, BEFORE_REPAIR, 0, stream, seq, name, value, spread, count)
            found[name].append(tuple.__new__(Point, fields))  # thrice as fast as Point(...), ten million times over
    for points in found.values():
        points.sort()
    return dict(found)


def plausible(points: list[Point], spec: Spec) -> list[Point]:
    low, high = plausible_range(spec)
    return [point for point in points if low <= point.value <= high]


def input_points(formula: Formula, found: dict[str, list[Point]], specs: dict[str, Spec]) -> list[Point]:
    return sorted(point for name in _inputs(formula) for point in plausible(found.get(name, []), specs[name]))


def derive(formula: Formula, inputs: Iterable[Point], fresh: dict[str, float]) -> Iterator[Point]:
    """One point each time every input has had a new reading. `fresh` carries those seen so far, and is updated."""
    needed = len(_inputs(formula))
    for point in inputs:
        fresh[point.parameter] = point.value
        if len(fresh) == needed:
            products = (term.coefficient * math.prod(fresh[name] for name in term.inputs) for term in formula.terms)
            value = formula.intercept + sum(products)
            fresh.clear()
            yield point._replace(value=value, spread=0.0, measurements=1)


def _inputs(formula: Formula) -> set[str]:
    return {name for term in formula.terms for name in term.inputs}
