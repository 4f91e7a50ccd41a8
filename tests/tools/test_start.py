import os
import subprocess
import sys

import pytest

from tools.start import drop_stale_kernels

KERNEL = """
from numba import njit
from term import term

@njit(cache=True)
def kernel():
    return term()

print(kernel(), len(kernel.stats.cache_hits))
"""


@pytest.mark.slow
def test_a_kernel_is_compiled_again_only_after_a_change_to_any_file(tmp_path):
    def write_term(value):
        (tmp_path / "term.py").write_text(f"from numba import njit\nterm = njit(lambda: {value})\n")

    def run():
        drop_stale_kernels(tmp_path)
        environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
        command = [sys.executable, "-B", tmp_path / "kernel.py"]
        return subprocess.check_output(command, env=environment, text=True).split()

    (tmp_path / "kernel.py").write_text(KERNEL)
    write_term(1)
    assert [run(), run()] == [["1", "0"], ["1", "1"]]
    write_term(2)
    assert run() == ["2", "0"]
