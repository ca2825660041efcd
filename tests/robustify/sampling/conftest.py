from zipfile import ZipFile

import pandas as pd
import polars as pl
import pytest

from robustify.io.flights import flights_path


@pytest.fixture(scope="session", params=["pandas", "polars"])
def flights(request):
    """Straight from the file, as each library reads it."""
    if request.param == "pandas":
        return pd.read_csv(flights_path(), parse_dates=["time_hour"])
    with ZipFile(flights_path()) as archive:
        return pl.read_csv(archive.read("flights.csv"), null_values="NA", try_parse_dates=True)
