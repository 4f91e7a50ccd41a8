import shutil

import numba
import pytest

from emg_stream.dsp.caching import cached_njit


def twice(x):
    return 2 * x


@pytest.fixture
def cache(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    numba.config.reload_config()
    yield tmp_path / "cache"
    monkeypatch.undo()
    numba.config.reload_config()


def test_a_kernel_is_compiled_once(cache):
    first, second = cached_njit()(twice), cached_njit()(twice)
    assert first(2) == second(2) == 4
    assert [len(each.stats.cache_hits) for each in (first, second)] == [0, 1]


def test_a_kernel_runs_although_its_cache_cannot_be_read_or_written(cache):
    kernel = cached_njit()(twice)
    shutil.rmtree(cache)
    cache.touch()
    assert kernel(2) == 4


def test_a_kernel_runs_although_numba_finds_no_folder_for_it():
    homeless = eval("lambda x: 2 * x")
    with pytest.raises(RuntimeError, match="no locator"):
        numba.njit(cache=True)(homeless)
    assert cached_njit()(homeless)(2) == 4
