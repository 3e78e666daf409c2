import io

import pytest

from tests.server.leftovers import deleting_what_is_added
from tests.server.page.browser import browser, tab
from tests.server.page.samples import DUCTED

__all__ = ["browser", "tab"]


@pytest.fixture
def ducted(deployment, name):
    """The stored network `name`. Plans that the test makes are deleted afterwards."""
    with deleting_what_is_added(deployment):
        deployment.client.upload(name, io.StringIO(DUCTED))
        yield deployment.client.network(name)
