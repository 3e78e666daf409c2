import pytest

from tests.service.receivers import receiving


@pytest.fixture
def receiver():
    with receiving() as made:
        yield made
