"""The one exception root."""


class WearwatchError(Exception):
    """A failure the user can mend. Its text names the cause, and is shown without a traceback."""
