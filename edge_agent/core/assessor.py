"""The vehicle's own forecast: one tracker for each measured parameter, kept equal to what the depot computes.

- The trackers are a function of the journal, the profile and the depot's `config`. When any of these is not what
  they were built from, new ones are built from the journal, a slice at a time, while the old ones still answer.
- A reading at exactly a repair's odometer belongs to the old part.
- A `config` counts as applied, and is kept, only once the whole journal has been recomputed with it.
"""

import json
from binascii import crc32

from edge_agent.core.config_check import limits_are_ordered, parse_config
from edge_agent.core.storage import NewerFormat, seal, unseal
from edge_agent.core.tracker import Tracker

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from edge_agent.core.journal import Journal
    from edge_agent.core.storage import Folder

_CONFIG_FILE = "config"
_NO_CONFIG = b'{"version":1}'
_LEVELS = ("unknown", "ok", "warning", "limit")


class Assessor:
    def __init__(
        self, profile: "dict[str, Any]", journal: "Journal", storage: "Folder", options: "dict[str, Any]"
    ) -> None:
        self._specs = [
            _with_nominal(spec, options["nominal"].get(spec["name"]))
            for spec in profile["parameters"]
            if spec["source"] not in ("bench", "derived")
        ]
        self._journal, self._storage, self._max_bytes = journal, storage, options["config_bytes"]
        self._profile_crc = crc32(options["version"].encode())  # another release may have another filter
        for spec in self._specs:
            self._profile_crc = crc32(json.dumps(sorted(spec.items())).encode(), self._profile_crc)
        self._applied_crc = self._offered_crc = 0
        self._unsaved_config: bytes | None = None
        self._work: Iterator[None] | None = None
        self._stale = True
        self._level: str | None = None
        self.version: int | None = None
        self.refusal: str | None = None  # why the depot's last `config` is not in use
        self.changed = True  # for the owner to clear
        try:
            self._restore(self._stored_config())
        except NewerFormat:
            raise
        except Exception:  # unreadable, or at odds with a changed profile: neither may stop start-up
            self._restore(_NO_CONFIG)

    def _stored_config(self) -> bytes:
        content = unseal(_CONFIG_FILE, b"".join(self._storage.read(_CONFIG_FILE)))
        return _NO_CONFIG if content is None else bytes(content)  # the broker retains it, so a lost one comes again

    def _restore(self, payload: bytes) -> None:
        config, saved = parse_config(payload), self._journal.saved_state.get("trends", {})
        basis = crc32(payload, self._profile_crc)
        fresh = saved.get("basis") == basis and self._journal.saved_seq == self._journal.last
        self._adopt(payload, config, self._trackers_for(config, saved["trackers"] if fresh else {}))
        self._offered_crc = self._applied_crc
        if not fresh:
            self._stale, self._work = True, self._recompute(payload)

    def _trackers_for(self, config: "dict[str, Any]", states: "dict[str, Any]") -> "dict[str, Tracker]":
        trackers = {}
        for spec in self._specs:
            name = spec["name"]
            if name in config["limits"]:
                spec = dict(spec)
                spec.update(config["limits"][name])
            trackers[name] = Tracker(spec, config["priors"].get(name) or None, states.get(name))
        return trackers

    def _adopt(self, payload: bytes, config: "dict[str, Any]", trackers: "dict[str, Tracker]") -> None:
        self.trackers, self._stale, self._level, self.changed = trackers, False, None, True
        self._applied_crc = crc32(payload, self._profile_crc)
        self.version = None if payload is _NO_CONFIG else config["version"]
        self._repaired_m: dict[str, int] = {}
        for repair in config["repairs"]:
            name = repair["parameter"]
            self._repaired_m[name] = max(repair["odometer_m"], self._repaired_m.get(name, 0))

    @property
    def recomputing(self) -> bool:
        return self._work is not None

    @property
    def level(self) -> str:
        if self._level is None:
            self.summaries()
        return self._level or "unknown"

    def summaries(self) -> "dict[str, Any]":
        summaries = {name: tracker.summary() for name, tracker in self.trackers.items()}
        self._level = _LEVELS[max([0] + [_LEVELS.index(summary["level"]) for summary in summaries.values()])]
        return summaries

    def dump(self) -> "dict[str, Any]":
        if self._stale:
            return {}
        return {"basis": self._applied_crc, "trackers": {name: one.dump() for name, one in self.trackers.items()}}

    def save_config(self) -> None:
        if self._unsaved_config is not None:
            self._storage.replace(_CONFIG_FILE, seal([self._unsaved_config]))
            self._unsaved_config = None

    def update(self, reading: "dict[str, Any]") -> "dict[str, Any] | None":
        """Take a reading that has just been journalled. Returns the tracker's event, if any."""
        if reading["odometer_m"] <= self._repaired_m.get(reading["parameter"], -1):
            self._stale = True  # it precedes a repair that the tracker has already taken
            self._work = self._work or self._recompute(self._unsaved_config)
            return None
        self._level, self.changed = None, True
        return _feed(self.trackers, reading)

    def offer(self, payload: bytes) -> None:
        """Take the depot's `config`. An empty message only clears what the broker retains."""
        offered_crc = crc32(payload, self._profile_crc)
        if not payload or offered_crc == self._offered_crc:
            return
        self._offered_crc, self.refusal = offered_crc, None
        try:
            if len(payload) > self._max_bytes:
                raise ValueError("larger than %d bytes" % self._max_bytes)
            for name, tracker in self._trackers_for(parse_config(payload), {}).items():
                if tracker.refusal:
                    raise ValueError("the prior of %s: %s" % (name, tracker.refusal))
        except Exception as error:  # also nesting too deep, or too little memory: the vehicle goes on without it
            self.refusal = str(error) or type(error).__name__
            return
        self._work = self._recompute(payload)

    def work(self, records: int) -> None:
        """Recompute over at most this many records."""
        try:
            while self._work is not None and records:
                next(self._work)
                records -= 1
        except StopIteration:
            self._work = None
        except Exception as error:
            self._work, self.refusal = None, "recomputing failed: %r" % error
            self._offered_crc = 0  # so that it is tried again when the broker next delivers it

    def _recompute(self, payload: "bytes | None") -> "Iterator[None]":
        payload = payload or self._stored_config()
        config = parse_config(payload)
        trackers = self._trackers_for(config, {})
        # By parameter, the repairs still to come, with the next one last.
        waiting: dict[str, list[Any]] = {name: [] for name in trackers}
        replaced_m: dict[str, int] = {}  # a tracker forgets all before this, so feeding it that is wasted time
        for repair in config["repairs"]:
            name = repair["parameter"]
            waiting.get(name, []).append((repair["odometer_m"], repair["action"]))
            if repair["action"] == "replaced":
                replaced_m[name] = max(repair["odometer_m"], replaced_m.get(name, 0))
        for repairs in waiting.values():
            repairs.sort(reverse=True)
        for record in self._journal.records():
            if record["kind"] == "reading" and record["odometer_m"] > replaced_m.get(record["parameter"], -1):
                repairs = waiting.get(record["parameter"], [])
                while repairs and repairs[-1][0] < record["odometer_m"]:
                    trackers[record["parameter"]].repair(*repairs.pop())
                _feed(trackers, record)
            yield None
        for name, repairs in waiting.items():
            while repairs:
                trackers[name].repair(*repairs.pop())
        if payload is not _NO_CONFIG and crc32(payload, self._profile_crc) != self._applied_crc:
            self._unsaved_config = payload
        self._adopt(payload, config, trackers)


def _feed(trackers: "dict[str, Tracker]", reading: "dict[str, Any]") -> "dict[str, Any] | None":
    tracker = trackers.get(reading["parameter"])
    if tracker is None or reading["value"] is None:
        return None
    return tracker.update(reading["odometer_m"], reading["value"], reading["spread"], reading["count"])


def _with_nominal(spec: "dict[str, Any]", nominal: "float | None") -> "dict[str, Any]":
    if nominal is None:
        return spec
    own = dict(spec)
    own["nominal"] = nominal
    return own if limits_are_ordered(own) else spec
