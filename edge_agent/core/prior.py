"""What is assumed of a part before its first reading: the fleet's prior, or else the profile's.

- A share is the way from nominal (0) to the limit (1). The wear clock is the table from `shares` to `used`.
- A prior is checked whole before any of it is believed. The bounds also keep every later product finite.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FORMAT = 1
YOUNG = 0.03  # for this share of a typical life, readings may tell a part's own zero

# model: see trend.py. habits, in order:
#   start, start_sd   the life already used by a new part
#   noise             of one reading, as a share
#   jump              the least fall that is a repair
#   width, doubt      a factor on the interval, and a relative error that no reading can remove
#   alarm             a factor on the threshold for a change of rate
#   base, reach       the usual share of a new part, and how far from it a part's own zero may lie; 0 for no own zero
NO_HISTORY = {
    "shares": [0.0, 1.0],
    "used": [0.0, 1.0],
    "model": [0.9, 0.002, 0.35, 0.5],
    "habits": [0.0, 0.1, 0.03, 0.3, 1.0, 0.3, 1.0, 0.0, 0.0],
}


def within(numbers: "Any", low: float, high: float) -> bool:
    return all(isinstance(number, (int, float)) and low <= number <= high for number in numbers)


def refusal_of(prior: "Any") -> "str | None":
    try:
        if prior["format"] != FORMAT:
            return "the prior has a format that this version cannot read"
        shares, used, model, habits = prior["shares"], prior["used"], prior["model"], prior["habits"]
        if (
            prior["side"] in (1, -1)
            and within((prior["life_km"],), 1e-6, 1e12)
            and (len(model), len(habits), len(used)) == (4, 9, len(shares))
            and isinstance(model, list)
            and 2 <= len(used) <= 64
            and within(model + habits[1:7], 1e-6, 100)
            and within(habits[7:], -10, 10)
            and habits[7] + abs(habits[8]) < 0.9
            and within(shares + used + habits[:1], -100, 100)
            and all(row[k] - row[k - 1] > 1e-5 for row in (shares, used) for k in range(1, len(row)))
        ):
            return None
    except (KeyError, TypeError):
        pass
    return "the prior is malformed"
