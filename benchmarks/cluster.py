"""What a second worker gains, on a local Dask cluster."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet
from distributed import Client, LocalCluster

from benchmarks.measure import Comparison, side_by_side, timed
from oblivious import AMS
from robustify import RobustInterruptions
from robustify.cluster import update_from

ROWS = 2**23


def comparisons() -> Iterator[Comparison]:
    def wrapper() -> RobustInterruptions:
        return RobustInterruptions(AMS(width=1024, rows=25), interruptions=4, alpha=0.2)

    with ExitStack() as resources:
        path = Path(resources.enter_context(tempfile.TemporaryDirectory()), "keys.parquet")
        pyarrow.parquet.write_table(pa.table({"key": np.arange(ROWS)}), path, row_group_size=2**18)

        def on(client: Any) -> None:
            update_from(wrapper(), path, key="key", client=client)

        def here() -> None:
            wrapper().update_many(pyarrow.parquet.read_table(path)["key"])

        one, two = (timed(partial(on, _client(count, resources))) for count in (1, 2))
        yield Comparison("Dask: one worker ÷ two", *side_by_side(one, two, rounds=7))
        yield Comparison("Dask: two workers ÷ no Dask", *side_by_side(two, timed(here), rounds=7))


def _client(workers: int, resources: ExitStack) -> Any:
    """Each worker is held to one core, as if it were a small machine."""
    cluster = LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        env={"NUMBA_NUM_THREADS": "1"},
    )
    return resources.enter_context(Client(resources.enter_context(cluster), set_as_default=False))
