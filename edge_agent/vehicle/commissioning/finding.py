"""The outcome of one of `wearwatch doctor`'s checks. A warning or a failure always comes with its remedy."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Finding:
    check: str
    status: Literal["ok", "warning", "failed", "skipped"]
    detail: str
    remedy: str | None = None


def ok(check: str, detail: str) -> Finding:
    return Finding(check, "ok", detail)


def skipped(check: str, reason: str) -> Finding:
    return Finding(check, "skipped", reason)


def warning(check: str, detail: str, remedy: str) -> Finding:
    return Finding(check, "warning", detail, remedy)


def failed(check: str, detail: object, remedy: str) -> Finding:
    return Finding(check, "failed", str(detail), remedy)
