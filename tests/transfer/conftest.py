import pytest


@pytest.fixture(autouse=True)
def remove_sparse_files(tmp_path):
    """pytest keeps recent folders, and a tool that copies them would meet terabytes."""
    yield
    for path in tmp_path.rglob("*.link"):
        if path.is_file() and path.stat().st_size == 2**40:
            path.unlink()
