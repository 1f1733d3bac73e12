import pytest

import mml_opt as mml


@pytest.fixture
def read(write):
    return lambda content, **options: mml.read_values(write(content), **options)


@pytest.fixture
def costs(write):
    return lambda content, **options: mml.read_costs(write(content), **options)
