"""Skips the tests of an extra where it is absent."""

import os

import pytest

from nellie.system.extras import has_extra
from tests.support import require


def pytest_runtest_setup(item):
    for marker in item.iter_markers("extra"):
        (extra,) = marker.args
        # CI runs the tests on the plain install first, and those of the extras once it has installed them.
        if os.environ.get("PLAIN_INSTALL") and not has_extra(extra):
            pytest.skip(f"needs the {extra} extra")
        require(has_extra(extra), f"the {extra} extra")
