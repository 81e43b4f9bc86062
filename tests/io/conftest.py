import pytest

from proxcg._io import ReadOptions, read


@pytest.fixture
def load(tmp_path):
    """Read text or bytes as a file."""

    def load(content, name="table.csv", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(path, ReadOptions(**options))

    return load
