"""A request that is turned down, in words that can be shown in the user's language."""

from starlette.exceptions import HTTPException


class Refusal(HTTPException):
    """`message` is a catalogue entry, and `values` fill it in."""

    def __init__(self, status: int, message: str, **values: object) -> None:
        super().__init__(status, message % values)
        self.message = message
        self.values = values
