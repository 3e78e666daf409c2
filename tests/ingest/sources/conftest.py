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


@pytest.fixture
def routers(netbox):
    """lon1, par1 and ams1, each in its city."""
    cities = {"London": (51.5, -0.1), "Paris": (48.9, 2.4), "Amsterdam": (52.4, 4.9)}
    return [
        netbox.device(f"{city[:3].lower()}1", netbox.site(city, *place))
        for city, place in cities.items()
    ]
