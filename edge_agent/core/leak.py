"""Air leak: volume x the fall of pressure in one rest / 101.325 kPa, corrected for cooling.

- Absolute pressure is brought to the rest's mean temperature, so that only lost air shows as a fall.
- A rest is cut wherever a step explains it better than a line, and the straight pieces share one slope.
- Rests too short to stand alone are pooled, by their precision, until together they are good to 5 %.
"""

import math

from edge_agent.core.series import Series, centred, find_step, regress, slope_error

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

FEWEST_POINTS = 7
_FEWEST_LONE_SAMPLES = 15  # a few single samples line up by chance, even while the compressor runs
_ATMOSPHERE_KPA = 101.325
_ZERO_C_K = 273.15
_COARSEST_MK = 500
_MOST_CUTS = 6
_HARMLESS_TILT = 0.04
_GOOD_SHARE = 0.05
_USABLE_SHARE = 0.2


class Leak:
    def __init__(self, volume_cm3: float, usual_cm3_min: float) -> None:
        self._cm3_min = 60 * volume_cm3 / _ATMOSPHERE_KPA  # for each kPa/s
        self._usual = usual_cm3_min / self._cm3_min
        self._weight = self._weighted_fall = 0.0
        self.middle_ms = 0  # of the piece that counted most in the last result

    def measure(self, rest: Series, corrected: bool, averaged: bool, quanta: "tuple[int, int]") -> "float | str | None":
        """The leak, the cause for which there is none, or None when the rest has joined the pool."""
        pressure = rest.floats(1)
        if max(pressure) == min(pressure):
            return "flat"
        # For the pressure and the temperature: what one step of the sensor is worth in kPa, the signal, and the step.
        sensors = [(quanta[0] / 1000, rest.columns[1], quanta[0])]
        if corrected:
            kpa_k = _correct_for_cooling(pressure, rest)
            if quanta[1] <= _COARSEST_MK:
                sensors.append((kpa_k * quanta[1] / 1000, rest.columns[2], quanta[1]))
        weight = weighted_fall = 0.0
        cause = "unsteady"
        fewest = FEWEST_POINTS if averaged else _FEWEST_LONE_SAMPLES
        for fall, error, middle_s, points in _straight_pieces(rest.floats(0), pressure, fewest, sensors):
            if fall < -3 * error - self._usual / 4:
                cause = "compressor"
            elif averaged or points >= 2 * fewest or error < 2 * _GOOD_SHARE * max(fall, self._usual):
                error = max(error, self._usual / 1000)
                if 1 / (error * error) > weight:
                    self.middle_ms = rest.columns[0][0] + int(1000 * middle_s)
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
    times: "list[float]", pressure: "list[float]", fewest: int, sensors: "list[tuple[float, array[int], int]]"
) -> "list[tuple[float, float, float, int]]":
    """The fall in kPa/s, its standard error, the middle time and the points of each piece with no step in it."""
    pieces = []
    waiting = [(0, len(times))]
    cuts = 0
    while waiting:
        first, end = waiting.pop()
        if end - first < fewest:
            continue
        x = centred(times[first:end])
        slope, residuals = regress(pressure[first:end], x)
        at = find_step(residuals, x, sum(sensor[0] for sensor in sensors), _HARMLESS_TILT * abs(slope))
        if at:
            cuts += 1
            if cuts > _MOST_CUTS:
                return []
            waiting += [(first, first + at - 1), (first + at + 1, end)]
            continue
        error = slope_error(residuals, x)
        for step_kpa, signal, quantum in sensors:
            # With no noise to smooth a sensor's steps, it takes several of them to give a slope.
            if 2 * sum(1 for i in range(first + 1, end) if signal[i] == signal[i - 1]) > len(x):
                steps = abs(signal[end - 1] - signal[first]) / (quantum or 1)
                error = max(error, 0.4 * step_kpa / (x[-1] - x[0]) / max(1, steps))
        pieces.append((-slope, error, times[first] - x[0], len(x)))
    return pieces
