import os
import subprocess
import sys

import pytest

PROGRAM = """
from sparsenet.linalg.jit import kernel

@kernel
def double(number):
    return 2 * number

print(double(21), sum(double.stats.cache_hits.values()))
"""


@pytest.mark.skipif(os.name != "posix", reason="the private folder needs user ids")
@pytest.mark.parametrize("user_cache", ["writable", "blocked"])
@pytest.mark.slow
def test_kernels_are_cached_where_their_own_folder_cannot_be_written(tmp_path, write, user_cache):
    # A file in a folder's place stops root too, which permissions would not.
    program, _, _ = write(PROGRAM, "program.py"), write("", "__pycache__"), write("", "blocked")
    places = {"XDG_CACHE_HOME": str(tmp_path / user_cache), "HOME": str(tmp_path / user_cache), "TMPDIR": str(tmp_path)}
    environment = os.environ | places | {"NUMBA_CACHE_DIR": ""}
    printed = [subprocess.check_output([sys.executable, program], env=environment, text=True) for _ in range(2)]
    assert printed == ["42 0\n", "42 1\n"]
