import pytest


@pytest.fixture
def write(tmp_path):
    """Save text or bytes under a file name, and give the path."""

    def write(content, name="customers.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
