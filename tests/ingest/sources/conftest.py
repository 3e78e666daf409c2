import pytest

from tests.ingest.sources.netbox_replies import replies
from tests.ingest.sources.netbox_server import serving
from tests.servers import no_settings

__all__ = ["no_settings"]


@pytest.fixture
def netbox():
    with serving() as stand_in:
        yield stand_in


@pytest.fixture(scope="session")
def wan():
    with replies() as source, serving(source):
        yield source
