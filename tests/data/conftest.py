import pytest

from warmasv import read_returns


@pytest.fixture
def read(tmp_path):
    """`read_returns` of a text or of bytes. The file's name says nothing of its format."""

    def read(content, *column, **options):
        path = tmp_path / "prices.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_returns(path, *column, **options)

    return read
