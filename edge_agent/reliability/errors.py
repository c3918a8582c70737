"""The refusal to give a number that the data cannot support."""

from typing import Literal

from edge_agent.errors import WearwatchError

Shortfall = Literal["too_few", "no_failures", "no_scatter", "no_fit"]


class NotEnoughData(WearwatchError):
    """`code` lets a page say the same in another language."""

    def __init__(self, message: str, code: Shortfall = "too_few") -> None:
        super().__init__(message)
        self.code = code
