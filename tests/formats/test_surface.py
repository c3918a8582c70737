import pytest

from tests.support.surface import pinned, surface


@pytest.fixture(scope="module")
def present():
    return surface()


def test_nothing_that_was_released_has_gone(present):
    assert pinned() - present == set()


def test_whatever_is_public_has_been_pinned_on_purpose(present):
    assert present - pinned() == set(), "if these are meant to last: python -m tests.support.surface"
