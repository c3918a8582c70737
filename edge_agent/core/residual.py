"""The law of residual life: log(residual + shift) is logistic, whose tails are as heavy as those of real misses.

- A law is (median, shift, scale, wearing), in km. The shift keeps the interval open as the median nears zero.
- A part that is not wearing has a lower bound and nothing else. A median of zero is a part past its limit.
"""

import math

from edge_agent.core.trend import evidence, outlook

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Law = tuple[float, float, float, bool]

PAST_LIMIT = (0.0, 0.0, 1.0, True)


def law_of(trend: "Any", model: "Any", goal: float, noise: float, width: float, doubt: float, life_km: float) -> "Law":
    """`noise` is the variance of one reading at the goal, on the wear clock."""
    left, pace, variance = outlook(trend, model, goal)
    precision, pull = evidence(trend, model)
    rate, rate_sd = pull / precision, precision**-0.5
    # Not wearing: no rise can be told from noise, and a quarter of the fleet's rate can be ruled out.
    wearing = rate > 2 * rate_sd + 0.002 or rate + 2 * rate_sd > 0.25 or rate_sd > 100
    if not wearing:
        pace, variance = max(rate, 0.0) + rate_sd + 0.002, 0.25 * left * left
    shift = 2 * min(trend[3] + 0.25 * noise, 0.04) ** 0.5
    spread = (width * width * (variance + 0.25 * noise) + (doubt * left) ** 2) ** 0.5 / (left + shift)
    km = life_km / pace
    return left * km, shift * km, 0.5586 * min(spread, 2.0), wearing  # 90 % then lies within 1.645 spreads


def quantile(law: "Law", probability: float) -> "float | None":
    median, shift, scale, wearing = law
    if median and probability >= (1 if wearing else 0.5):
        return None
    odds = probability / (1 - probability) if 0 < probability < 1 else 0.0
    return max((median + shift) * math.pow(odds, scale) - shift, 0.0)


def chance(law: "Law", km: float) -> float:
    median, shift, scale, wearing = law
    if not median or not km > 0:
        return 0.0 if median else 1.0
    odds = math.log((min(km, 1e20) + shift) / (median + shift)) / scale
    return min(1 / (1 + math.exp(min(-odds, 60.0))), 1.0 if wearing else 0.5)
