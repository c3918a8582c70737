"""Who may read and who may change: accounts, sessions, tokens and the checks on every request."""
