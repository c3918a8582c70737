"""Recent daily mileage, from vehicles whose clocks may be absent or wrong. No I/O.

Only differences of time are used, so a clock that is steadily wrong does no harm, and a step over which it jumps is
left out. With no usable clock, the times of arrival at the depot serve instead.
"""

from itertools import pairwise
from typing import Literal

from edge_agent.depot.assess.series import StreamRows
from edge_agent.depot.models import MAX_DAILY_KM
from edge_agent.depot.store.tables import BENCH_STREAM

DAY_S = 86_400
_MARK_M = 100_000
_MARKS_KEPT = 60
_RECENT_S = 28 * DAY_S
_LEAST_S = 2 * DAY_S
_FASTEST_M_PER_S = 40
# Slower than this for longer than that is a lay-up or a clock that leapt ahead, and says nothing of the days to come.
_STANDING_M_PER_DAY, _STANDING_S = 20_000, 7 * DAY_S

# odometer_m, the reading's time (0 if none), when it was received, whether an agent sent it
Mark = list[int]


def with_marks(marks: list[Mark], streams: StreamRows) -> list[Mark]:
    """The last reading of each of the latest stretches of road, whatever the order they came in."""
    latest = {mark[0] // _MARK_M: mark for mark in marks}
    for stream, rows in streams:
        sent = int(stream != BENCH_STREAM)
        for _, _, odometer_m, _, _, _, time, received in rows:
            mark, stretch = [odometer_m, time or 0, received, sent], odometer_m // _MARK_M
            if stretch not in latest or mark > latest[stretch]:
                latest[stretch] = mark
    return sorted(latest.values())[-_MARKS_KEPT:]


def as_of(marks: list[Mark]) -> int | None:
    """When the vehicle stood at its latest odometer. A date that a person gave is believed; a vehicle's is not."""
    if not marks:
        return None
    _, time, received, sent = marks[-1]
    return received if sent or not time else min(time, received)


def daily_km(marks: list[Mark]) -> tuple[float, Literal["clock", "arrival"]] | None:
    if by_clock := _rate([(odometer_m, time) for odometer_m, time, _, _ in marks if time]):
        return by_clock, "clock"
    arrivals = [(odometer_m, received) for odometer_m, _, received, sent in marks if sent]
    # Of a backlog that came all at once, only the last reading tells where the vehicle was at that time.
    caught_up = [one for one, following in pairwise(arrivals) if _drivable(one, following)] + arrivals[-1:]
    if by_arrival := _rate(caught_up):
        return by_arrival, "arrival"
    return None


def _drivable(start: tuple[int, int], end: tuple[int, int]) -> bool:
    return end[0] - start[0] <= (end[1] - start[1]) * _FASTEST_M_PER_S


def _rate(places: list[tuple[int, int]]) -> float | None:
    total_m = total_s = 0
    for start, end in reversed(list(pairwise(places))):
        metres, seconds = end[0] - start[0], end[1] - start[1]
        standing = seconds > _STANDING_S and metres * DAY_S < seconds * _STANDING_M_PER_DAY
        if _drivable(start, end) and not standing:
            total_m, total_s = total_m + metres, total_s + seconds
        if total_s >= _RECENT_S:
            break
    rate = round(total_m / 1000 / (total_s / DAY_S), 1) if total_s >= _LEAST_S else 0
    return rate if 0 < rate <= MAX_DAILY_KM else None
