"""Parquet files are sketched in parallel. Give `client=` a Dask client to use a cluster."""

import tempfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from oblivious import AMS
from robustify import RobustInterruptions
from robustify.cluster import update_from

f2 = RobustInterruptions(AMS(width=2048, rows=9), interruptions=4, alpha=0.2)
with tempfile.TemporaryDirectory() as folder:
    for day in range(4):
        pyarrow.parquet.write_table(
            pa.table({"user": np.arange(50_000)}), f"{folder}/{day}.parquet"
        )
    rows = update_from(f2, folder, key="user")

print(f"{f2.estimate():,.0f} (exactly {50_000 * 4**2:,}) from {rows:,} rows")
