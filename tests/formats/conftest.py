import pytest

from emg_stream.formats import read_recording


@pytest.fixture
def read(tmp_path):
    """Read a file with this text or these bytes."""

    def read(content, **options):
        path = tmp_path / "sample.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_recording(path, **options)

    return read
