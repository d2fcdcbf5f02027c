import pytest

import gpusim


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a file: read("a b", "edges.txt", directed=True)."""

    def run(content, name="data", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return gpusim.graph(path, **options)

    return run
