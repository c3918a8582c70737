# MicroPython runs this at every start. The board compiles it each time, so the work is done elsewhere.
import gc
import os
import sys

# Collecting often while starting keeps what lasts together, and so leaves the free memory in one piece.
gc.threshold(6144)

try:
    os.stat("/app")
except OSError:
    os.rename("/app.new", "/app")  # the power failed between the last two steps of a deployment
sys.path.insert(0, "/app")

# The build joins the modules under this name.
from wearwatch import run  # type: ignore[import-not-found]  # noqa: E402

run()
