"""Air leak: volume x the fall of pressure in one rest / 101.325 kPa, corrected for cooling.

- Absolute pressure is brought to the rest's mean temperature, so that only lost air shows as a fall.
- A rest is cut wherever a step explains it better than a line, and the straight pieces share one slope.
- Rests too short to stand alone are pooled, by their precision, until together they are good to 5 %.
"""

import math

from edge_agent.core.series import Series, centred, largest_step, regress, roughness, slope_error

FEWEST_POINTS = 7
_FEWEST_LONE_SAMPLES = 15  # a few single samples line up by chance, even while the compressor runs
_ATMOSPHERE_KPA = 101.325
_ZERO_C_K = 273.15
_MOST_CUTS = 6
_GOOD_SHARE = 0.05
_USABLE_SHARE = 0.2


class Leak:
    def __init__(self, volume_cm3: float, usual_cm3_min: float) -> None:
        self._cm3_min = 60 * volume_cm3 / _ATMOSPHERE_KPA  # for each kPa/s
        self._usual = usual_cm3_min / self._cm3_min
        self._weight = self._weighted_fall = 0.0

    def measure(self, rest: Series, corrected: bool, averaged: bool, quanta: "tuple[int, int]") -> "float | str | None":
        """The leak, the cause for which there is none, or None when the rest has joined the pool."""
        pressure = rest.floats(1)
        if max(pressure) == min(pressure):
            return "flat"
        quantum = slack = quanta[0] / 1000
        if corrected:
            slack += _correct_for_cooling(pressure, rest) * quanta[1] / 1000
        weight = weighted_fall = 0.0
        cause = "unsteady"
        fewest = FEWEST_POINTS if averaged else _FEWEST_LONE_SAMPLES
        for fall, error in _straight_pieces(rest.floats(0), pressure, fewest, quantum, slack):
            if fall < -3 * error - self._usual / 4:
                cause = "compressor"
            elif averaged or error < 2 * _GOOD_SHARE * max(fall, self._usual):
                error = max(error, self._usual / 1000)
                weight += 1 / (error * error)
                weighted_fall += fall / (error * error)
        if not weight:
            return cause
        if self._result(weight, weighted_fall, _GOOD_SHARE) is None:
            weight += self._weight
            weighted_fall += self._weighted_fall
        result = self._result(weight, weighted_fall, _GOOD_SHARE)
        self._weight, self._weighted_fall = (weight, weighted_fall) if result is None else (0.0, 0.0)
        return result

    def flush(self) -> "float | str | None":
        """Empty the pool, because whatever comes next may be a long way on."""
        if not self._weight:
            return None
        result = self._result(self._weight, self._weighted_fall, _USABLE_SHARE)
        self._weight = self._weighted_fall = 0.0
        return "noisy" if result is None else result

    def _result(self, weight: float, weighted_fall: float, share: float) -> "float | None":
        fall = weighted_fall / weight
        return fall * self._cm3_min if 1 / math.sqrt(weight) <= share * max(fall, self._usual) else None


def _correct_for_cooling(pressure: "list[float]", rest: Series) -> float:
    """Correct `pressure` in place. Returns the kPa that one kelvin is worth."""
    start_kpa = rest.columns[1][0] / 1000 + _ATMOSPHERE_KPA
    warming = rest.floats(2)
    mean = sum(warming) / len(warming)
    start_k = rest.columns[2][0] / 1000 + _ZERO_C_K
    for i in range(len(pressure)):
        pressure[i] += (start_kpa + pressure[i]) * (mean - warming[i]) / (start_k + warming[i])
    return start_kpa / start_k


def _straight_pieces(
    times: "list[float]", pressure: "list[float]", fewest: int, quantum: float, slack: float
) -> "list[tuple[float, float]]":
    """The fall in kPa/s and its standard error, for each piece with no step in it."""
    pieces = []
    waiting = [(0, len(times))]
    cuts = 0
    while waiting:
        first, end = waiting.pop()
        if end - first < fewest:
            continue
        x = centred(times[first:end])
        slope, residuals = regress(pressure[first:end], x)
        span_s = x[-1] - x[0]
        fall = abs(slope) * span_s
        at, step, strength = largest_step(residuals, x)
        noise = roughness(residuals)
        if strength > (4 + 30 / len(x)) * noise and step > 0.05 * fall + slack:
            cuts += 1
            if cuts > _MOST_CUTS:
                return []
            waiting += [(first, first + at - 1), (first + at + 1, end)]
            continue
        error = slope_error(residuals, x)
        if noise < quantum / 50:  # no noise to smooth the sensor's steps, so only several of them give a slope
            error = max(error, 0.5 * quantum / span_s / max(1, fall / quantum))
        pieces.append((-slope, error))
    return pieces
