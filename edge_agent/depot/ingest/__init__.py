"""From a `records` message to a commit and its acknowledgement."""
