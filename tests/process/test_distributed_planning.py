"""argand.distributed on the arrays of Dask's ``array.query-planning``, which is chosen once in a process."""

import os
import subprocess
import sys
from pathlib import Path

import dask.array as da
import pytest

FOLDER = Path(__file__).parent
ON_A_CLUSTER = "does_not_send or persisted or stays_on_the_cluster or optimized"


@pytest.mark.skipif(not hasattr(da, "array_expr_enabled"), reason="this Dask has no query planning for arrays")
@pytest.mark.parametrize(
    "arguments",
    [
        ["test_distributed.py", "test_distributed_forms.py", "test_distributed_reconstruct.py"],
        ["test_distributed_cluster.py", "-k", ON_A_CLUSTER],
    ],
    ids=["locally", "on a cluster"],
)
def test_the_other_tests_pass_with_query_planning(arguments):
    command = [sys.executable, "-m", "pytest", "-q", "-x", "-p", "no:cacheprovider", *arguments]
    environment = os.environ | {"DASK_ARRAY__QUERY_PLANNING": "True"}
    done = subprocess.run(command, cwd=FOLDER, env=environment, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout
