import pytest

from tests.plans.receivers import receiving
from tests.servers import servers

__all__ = ["servers"]


@pytest.fixture
def receiver():
    with receiving() as made:
        yield made
