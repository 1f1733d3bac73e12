import pytest

import mml_opt as mml


@pytest.fixture
def write(tmp_path):
    def writer(content):
        path = tmp_path / "values.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return writer


@pytest.fixture
def read(write):
    return lambda content, **options: mml.read_values(write(content), **options)


@pytest.fixture
def costs(write):
    return lambda content, **options: mml.read_costs(write(content), **options)
