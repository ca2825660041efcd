from ._parquet_log import ParquetLog as ParquetLog
from .updating import update_from as update_from
