import os
import sys

import pytest

from emg_stream.model.compiled_code import choose_cache


@pytest.fixture
def package(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "environ", {"EMG_STREAM_HOME": str(tmp_path / "home")})
    monkeypatch.setattr(sys, "pycache_prefix", None)
    monkeypatch.delitem(sys.modules, "numba", raising=False)
    folder = tmp_path / "site-packages" / "emg_stream"
    (folder / "dsp" / "__pycache__").mkdir(parents=True)
    (folder / "__init__.py").touch()
    return folder


def test_kernels_are_dropped_after_an_update_and_only_then(package):
    kernel = package / "dsp" / "__pycache__" / "filters.nbi"
    choose_cache(package)
    kernel.touch()
    choose_cache(package)
    assert kernel.exists()
    os.utime(package / "__init__.py", (1e9, 1e9))
    choose_cache(package)
    assert not kernel.exists()
    assert "NUMBA_CACHE_DIR" not in os.environ


def test_a_folder_that_cannot_be_written_sends_compiled_code_to_the_user(package, tmp_path):
    (package / "__pycache__").touch()
    choose_cache(package)
    assert os.environ["NUMBA_CACHE_DIR"].startswith(str(tmp_path / "home" / "cache"))
    assert sys.pycache_prefix.startswith(str(tmp_path / "home" / "cache"))
