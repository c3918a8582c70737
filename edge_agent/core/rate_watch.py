"""Notices a sudden change of rate, by a cumulative sum of the wear that the rate so far does not explain.

- A watch is (signed excess wear, the distance over which it grew, the rate as it stood when it began).
- Wear between 0.4 and 1.6 times that rate is no excess, so slow drift is left to the filter.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

CALM = (0.0, 0.0, 0.0)
IDLE_RATE = 0.1  # of the fleet's: a part this slow can only speed up
SLOWER_BY = 0.4
_FASTER_BY = 1.6
LEAST_EXCESS = 0.04  # of a life


def watched(watch: "Any", trend: "Any", worn: float, step: float) -> "tuple[float, float, float]":
    excess, distance, rate = watch
    if not excess:
        _, rate, surge, _, _, _, rr, rs, ss = trend
        distance, rate = 0.0, rate + 0.5 * surge
        if rr + rs + 0.25 * ss > 0.16 * rate * rate + 0.01:  # not yet known to 40 %, so it cannot have changed
            return CALM
        if rate < IDLE_RATE:
            rate = IDLE_RATE
    if excess > 0 or (not excess and worn > rate * step):
        excess += worn - _FASTER_BY * rate * step
        return (excess, distance + step, rate) if excess > 0 else CALM
    excess += worn - SLOWER_BY * rate * step
    return (excess, distance + step, rate) if excess < 0 and rate > IDLE_RATE else CALM


def verdict(watch: "Any", model: "Any", used_variance: float) -> "tuple[float, float, float]":
    """(The excess over what noise and chance rarely give, the old rate, the new rate)."""
    excess, distance, rate = watch
    _, wander, surge_sd, _ = model
    wear = rate * distance + 1e-9
    rare = LEAST_EXCESS**2 + 20 * used_variance + 9 * wear * (wander + 0.25 * surge_sd * surge_sd * wear)
    ratio = excess / wear + (_FASTER_BY if excess > 0 else SLOWER_BY)
    return abs(excess) / rare**0.5, rate, rate * min(max(ratio, 0.25), 8.0)
