"""Programs that come from the system. Without one a test skips, except in CI, where that would hide a gap."""

import os

import pytest

from hil.servers import find_program


def missing(what, install_line):
    message = f"{what} is missing: {install_line}"
    if os.environ.get("WEARWATCH_REQUIRE_SYSTEM"):
        pytest.fail(message)
    pytest.skip(message)


def require_program(name, debian_package):
    return find_program(name) or missing(name, f"sudo apt-get install {debian_package}")
