"""One row of the benchmark table."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Result:
    """A measured figure. With neither bound it is only reported."""

    name: str
    value: float
    unit: str = ""
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""

    @property
    def met(self) -> bool:
        above = self.at_least is None or self.value >= self.at_least
        return above and (self.at_most is None or self.value <= self.at_most)
