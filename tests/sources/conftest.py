import pytest

from tests.servers import no_settings, servers
from tests.sources.netbox_server import serving

__all__ = ["no_settings", "servers"]


@pytest.fixture
def netbox():
    with serving() as stand_in:
        yield stand_in
