"""Force drop: the rate at which force is lost while the pedal is held still, after the first second.

- The rate is a least-squares slope. The last moments before the pedal moves are left out.
- What is left of the settling after one second is estimated from the first second, and taken out.
- So is force that follows a trembling foot, when the two are seen to move together.
"""

import math

from edge_agent.core.series import Series, centred, dot, largest_step, regress, roughness, slope_error

_SETTLING_S = 1.0
_EARLY_POINTS = 10  # points are a tenth of a second apart; these never merge
_ARRIVING_POINTS = 2
_LEAVING_POINTS = 2
_FEWEST_POINTS = 6


class Hold:
    """The first stretch of one press in which the pedal stood still, far down, for long enough."""

    def __init__(self) -> None:
        self._series = Series(42, _EARLY_POINTS)
        self.clear()

    def clear(self) -> None:
        self._series.clear()
        self.travel = 0  # where the pedal stands
        self.still_ms = 0
        self.middle_ms = 0
        self._blocks = self._since_ms = self._held_travel = 0
        self._complete = False

    def add(self, time_ms: int, travel: int, force: int, noise: int) -> None:
        """Take the means of one tenth of a second."""
        if not self._blocks or abs(travel - self.travel) > 600 + abs(self.travel) // 50 + noise:
            deeper = travel > self._held_travel + self._held_travel // 4
            self._complete = not deeper and (self._complete or self._series.count >= _EARLY_POINTS + _FEWEST_POINTS)
            if not self._complete:
                self._series.clear()
            self._blocks, self._since_ms = 0, time_ms
        self._blocks += 1
        self.travel += (travel - self.travel) // self._blocks
        self.still_ms = time_ms - self._since_ms
        if not self._complete:
            self._series.add(time_ms, travel, force)
            self._held_travel, self.middle_ms = self.travel, time_ms - self.still_ms // 2

    def drop_n_min(self, deepest: int, quantum_n: float, usual_n_min: float) -> "float | str":
        """The force drop, or why there is none: `short_hold`, `unsteady` or `noisy`."""
        self._series.drop(_LEAVING_POINTS)
        times = self._series.floats(0)
        first = sum(1 for time in times if time < _SETTLING_S - 0.01)
        if len(times) - first < _FEWEST_POINTS or self._held_travel < 0.7 * deepest:
            return "short_hold"
        late = centred(times[first:])
        force = _without_tremor(self._series.floats(2), self._series.floats(1), late)
        force = _without_settling(force, times)
        slope, residuals = regress(force[first:], late)
        fall, span_s = abs(slope) * (late[-1] - late[0]), late[-1] - late[0]
        _, step, strength = largest_step(residuals, late)
        if strength > 8 * roughness(residuals) and step > 0.25 * fall + 1.5 * quantum_n + 0.1:
            return "unsteady"
        if 60 * slope_error(residuals, late) > max(0.4 * usual_n_min, 0.2 * 60 * fall / span_s):
            return "noisy"
        return -60 * slope


def _without_tremor(force: "list[float]", travel: "list[float]", late: "list[float]") -> "list[float]":
    wobble = regress(travel[-len(late) :], late)[1]
    stiffness, residuals = regress(regress(force[-len(late) :], late)[1], wobble)
    if dot(wobble, wobble) < 1e-4 * len(late) or abs(stiffness) < 4 * slope_error(residuals, wobble):
        return force
    return [force[i] - stiffness * travel[i] for i in range(len(force))]


def _without_settling(force: "list[float]", times: "list[float]") -> "list[float]":
    """Fit a line and a decay with a time constant of 0.1 to 0.8 s, and take the decay out if it is really there."""
    fitted = times[_ARRIVING_POINTS:]
    x = centred(fitted)
    residuals = regress(force[_ARRIVING_POINTS:], x)[1]

    def fit(tau_s: float) -> "tuple[float, float, float]":
        decay = regress([math.exp(-min(time / tau_s, 30)) for time in fitted], x)[1]
        overlap = dot(residuals, decay)
        size = overlap / (dot(decay, decay) or 1)
        return size * overlap, tau_s, size

    best, factor = fit(0.28), 1.7
    if best[0] < 6 * (dot(residuals, residuals) - best[0]) / (len(x) - 3):
        return force
    for _ in range(5):
        best = max(best, fit(best[1] * factor), fit(best[1] / factor))
        factor = math.sqrt(factor)
    _, tau_s, size = best
    return [force[i] - size * math.exp(-min(times[i] / tau_s, 30)) for i in range(len(force))]
