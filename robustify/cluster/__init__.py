"""Sketching on Dask's workers. They are given the keys, and so must be trusted."""

from robustify.cluster._parquet_log import ParquetLog
from robustify.cluster.updating import update_from

__all__ = ["ParquetLog", "update_from"]
