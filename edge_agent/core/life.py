"""One life of one part, from a repair to the next: which readings to believe, and whether its rate has changed.

- Readings come as shares of the way from nominal (0) to the limit (1).
- A reading far from the trend is doubted. A run of them is believed: a deep fall as a repair, anything else as a step.
- Wear does not undo itself, so a lesser fall must last before it is believed: a rested part only seems to recover.
- Distance is subtracted as whole metres before it becomes a float.
"""

from edge_agent.core.prior import YOUNG
from edge_agent.core.trend import SLOWEST, advance, begin, correct, look_up

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

SPARSE = 0.02  # readings this many lives apart are too few to wait for a third
JUMPED = -1.0  # what `take` returns for a repair
UNCHANGED, INHERITED, SLOWER, FASTER = 0, 1, 2, 3  # of the rate; INHERITED is from before an adjustment
_FAR = 12  # a squared miss, in variances, beyond which a reading is doubted
_PATIENCE = 0.05  # lives
_NO_RUN = (0, 0, 0.0)
_CALM = (0.0, 0.0, 0.0)


class Life:
    def __init__(self, lessons: "Any", life_km: float, odometer_m: int, new: bool) -> None:
        """`lessons` has a prior's tables. Unless `new`, the part may be worn to any degree."""
        self.shares, self.clock = lessons["shares"], lessons["used"]
        self.model, self.habits = lessons["model"], lessons["habits"]
        self.learned, self.life_m = "life_km" in lessons, 1000.0 * life_km
        start, start_sd, noise = self.habits[:3]
        self.trend = begin(self.model, start, start_sd * start_sd if new else 100.0)
        self.start_m = self.last_m = odometer_m
        self.readings, self.changed, self.noise = 0, UNCHANGED, noise * noise
        self.temper = 1.0  # the recent squared misses, in variances: an erratic part gets a wider interval
        self.base, self.young = self.habits[7], int(new and self.habits[8] > 0)
        self.run: Any = _NO_RUN  # of doubted readings: their signed count, and the first one's odometer and share
        self.watch: Any = _CALM  # for a change of rate: signed excess wear, its distance, and the rate before it
        self.strain = 0.0  # how near the rate has come to an alarm, where 1 is the default threshold

    def dump(self) -> "list[Any]":
        own = self.start_m, self.last_m, self.readings, self.changed, self.noise, self.temper, self.base, self.young
        return list(own + self.run + self.watch + self.trend)

    def restore(self, state: "Any") -> None:
        self.start_m, self.last_m, self.readings, self.changed, self.noise, self.temper = state[:6]
        self.base, self.young = state[6:8]
        self.run, self.watch, self.trend = tuple(state[8:11]), tuple(state[11:14]), tuple(state[14:])

    def share(self) -> float:
        share = look_up(self.trend[0], self.clock, self.shares)[0]
        return share + self.base * (1 - share)  # type: ignore[no-any-return]

    def take(self, odometer_m: int, reading: float, noise: float) -> float:
        """Returns JUMPED, or the ratio of the new rate to the old if it has changed, or else 0."""
        step, before = 0.0, self.trend
        if odometer_m > self.last_m:
            step, self.last_m = (odometer_m - self.last_m) / self.life_m, odometer_m
            if step > 100:
                step = 100.0
        pace = before[1] if before[1] > SLOWEST else SLOWEST
        self.trend = trend = advance(before, self.model, step, pace + 0.5 * before[6] / (pace + before[6] ** 0.5))
        self.readings += 1
        if self.young and self._finds_own_zero(reading):
            return 0.0
        if noise < self.noise:
            noise = self.noise
        share, used, uu = (reading - self.base) / (1 - self.base), trend[0], trend[3]
        seen, slope = share, 1.0
        miss, variance = share - used, noise
        if self.learned:
            # The clock is made straight where the part most likely is: at a noisy reading, that would be biased.
            seen, slope = look_up(share, self.shares, self.clock)
            likely = used + (seen - used) * uu / (uu + noise * slope * slope)
            expected, flatness = look_up(likely, self.clock, self.shares)
            miss, variance = likely - used + (share - expected) / flatness, noise / (flatness * flatness)
        surprise = miss * miss / (uu + variance)
        if self.readings == 1:
            if surprise > _FAR:  # not the new part that was expected
                self._step_to(seen, variance)
            else:
                self.trend = correct(trend, miss, variance)
            return 0.0
        fall = 0.0
        if miss < 0 and seen < before[0] - 2 * variance**0.5:
            fall = look_up(before[0], self.clock, self.shares)[0] - share
            fall *= fall * fall > 9 * (noise + self.model[1] * pace * step / (slope * slope))
        if surprise < _FAR and not fall:
            self.run, self.trend = _NO_RUN, correct(trend, miss, variance)
            self._adapt(variance / (uu + variance), surprise)
            return self._watch_rate(self.trend[0] - before[0], step)
        run, first_m, first = self.run
        way = 1 if miss > 0 else -1
        if run * way <= 0:
            run, first_m, first = 0, self.last_m, reading
            self._adapt(variance / (uu + variance), min(surprise, _FAR))
        self.run, lasted = (run + way, first_m, first), (self.last_m - first_m) / self.life_m
        repeated = run * way >= (1 if step > SPARSE else 2)
        # A repair is abrupt, stays deep though the trend has moved on, and either nears nominal or lasts.
        deep = fall - (lasted - step) * pace / slope * (step <= SPARSE) > self.habits[3] + 0.5 * noise**0.5
        if repeated and fall and deep and reading - first > -0.5 * fall:
            if min(share, first) < 0.2 and share < 0.2 + lasted * pace / slope or lasted >= _PATIENCE:
                return JUMPED
        if not repeated or (fall and lasted < _PATIENCE):
            if not fall:  # the further out it lies, the less it pulls
                self.trend = correct(trend, miss, (uu + variance) * surprise / _FAR - uu)
            return self._watch_rate(self.trend[0] - before[0], step)
        self.run = _NO_RUN
        self._step_to(seen, variance)
        if fall:
            rate, rate_sd = (reading - first) * slope / lasted, (2 * noise) ** 0.5 * slope / lasted
            if rate + 2 * rate_sd < 0.4 * before[1]:  # it has not resumed wearing either
                return self._change_rate(before[1], max(rate, -8.0))
            if fall * fall > 36 * noise:  # a small adjustment, which says nothing of the rate
                self.watch = _CALM
                return 0.0
        return self._watch_rate(seen - before[0], step)

    def _finds_own_zero(self, reading: float) -> bool:
        usual, reach = self.habits[7:]
        self.young = int(self.last_m - self.start_m <= YOUNG * self.life_m and abs(reading - usual) <= reach)
        if self.young:
            self.base += (reading - self.base) / self.readings
        return bool(self.young)

    def _step_to(self, used: float, variance: float) -> None:
        self.trend = (used,) + self.trend[1:3] + (variance, 0.0, 0.0) + self.trend[6:]

    def _adapt(self, weight: float, surprise: float) -> None:
        """Follow this sensor's own noise, quickly at first where the fleet's is not known."""
        self.temper += 0.15 * (surprise - self.temper)
        least, gain = (self.habits[2] ** 2, 0.03) if self.learned else (4e-6, 0.03 + 2 / (self.readings + 4))
        noise = self.noise * (1 + gain * weight * (surprise - 1))
        self.noise = least if noise < least else noise if noise < 1 else 1.0

    def _watch_rate(self, worn: float, step: float) -> float:
        """A cumulative sum of the wear that lies outside 0.4 to 1.6 times the rate as it stood when the sum began."""
        excess, distance, rate = self.watch
        if not excess:
            _, rate, surge, _, _, _, rr, rs, ss = self.trend
            distance, rate = 0.0, rate + 0.5 * surge
            if rr + rs + 0.25 * ss > 0.16 * rate * rate + 0.01:  # not yet known well enough to have changed
                return 0.0
            if rate < 0.1:
                rate = 0.1
        if excess > 0 or (not excess and worn > rate * step):
            excess += worn - 1.6 * rate * step
            if excess < 0:
                excess = 0.0
        else:
            excess += worn - 0.4 * rate * step
            if excess > 0 or rate <= 0.1:
                excess = 0.0
        distance += step
        self.watch = excess, distance, rate
        if -0.04 < excess < 0.04 or not distance:
            return 0.0
        _, wander, surge_sd, _ = self.model
        wear = rate * distance
        usual = 0.0016 + 20 * self.trend[3] + 9 * wear * (wander + 0.25 * surge_sd * surge_sd * wear)
        strain = abs(excess) / usual**0.5
        self.strain = max(self.strain, strain)
        if strain < self.habits[6]:
            return 0.0
        return self._change_rate(rate, rate * min(max(excess / wear + (1.6 if excess > 0 else 0.4), 0.25), 8.0))

    def _change_rate(self, old: float, new: float) -> float:
        """Forget the old rate. Only the first change in each direction is reported."""
        used, _, _, uu, _, _, _, _, _ = self.trend
        self.trend = used, new, 0.0, 4 * uu, 0.0, 0.0, 0.2 * new * new + 0.04, 0.0, (self.model[2] * new) ** 2
        self.watch, told, self.changed = _CALM, self.changed, FASTER if new > old else SLOWER
        return 0.0 if told == self.changed else max(new / max(old, 0.1), 0.01)
