import pytest

from .twins import Study


@pytest.fixture
def study(cli):
    return Study(cli)
