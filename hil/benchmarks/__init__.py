"""Each module here has `run() -> list[Result]`; `python -m hil.benchmarks` prints them as one table."""
