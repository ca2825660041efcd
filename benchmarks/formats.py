"""The peak memory of `robustify run`, at ten times the input, in each format."""

import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import openpyxl
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from benchmarks.measure import Comparison
from benchmarks.processes import output

FLAGS = "--method", "plain", "--no-start-exact", "--width", "1024", "--rows", "5"

# A child starts with its parent's peak memory as its own, so a small process stands between.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-m", "robustify", "run", *sys.argv[1:]], check=True)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(peak * (1 if sys.platform == "darwin" else 1024))
"""
_PART = pa.table({"key": [f"k{n}" for n in range(5000)], "text": ["x" * 90] * 5000})


def peak_memory(path: Path, *flags: str) -> float:
    return float(output(sys.executable, "-c", _LAUNCHER, str(path), *flags).split()[-1])


def _table(parts: int) -> Any:
    return pa.concat_tables([_PART] * parts)


def _compressed(path: Path, parts: int) -> None:
    with pa.output_stream(path) as stream:
        pyarrow.csv.write_csv(_table(parts), stream)


def _arrow(path: Path, parts: int) -> None:
    new = pa.ipc.new_stream if path.suffix == ".arrows" else pa.ipc.new_file
    with new(str(path), _PART.schema) as writer:
        writer.write_table(_table(parts))


def _folder(path: Path, parts: int) -> None:
    path.mkdir()
    for number in range(parts // 10):
        pyarrow.parquet.write_table(_table(10), path / f"{number}.parquet")


def _long_values(path: Path, parts: int) -> None:
    part = pa.table({"key": ["x" * 20_000] * 1000})
    pyarrow.parquet.write_table(pa.concat_tables([part] * parts), path)


def _json_array(path: Path, parts: int) -> None:
    part = ",".join(f'{{"key": "k{n}", "text": "{"x" * 90}"}}' for n in range(len(_PART)))
    path.write_text(f"[{','.join([part] * parts)}]")


def _workbook(path: Path, parts: int) -> None:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(["key"])
    for row in range(parts * len(_PART)):
        sheet.append([f"k{row % len(_PART)}"])
    book.save(path)


_FORMATS: dict[str, tuple[str, Callable[[Path, int], None], int]] = {
    "zstd": ("csv.zst", _compressed, 40),
    "lz4": ("csv.lz4", _compressed, 40),
    "an Arrow file": ("feather", _arrow, 40),
    "an Arrow stream": ("arrows", _arrow, 40),
    "a folder of Parquet": ("parts", _folder, 40),
    "Parquet with values of 20 kB": ("parquet", _long_values, 7),
    "a JSON array": ("json", _json_array, 10),
    "xlsx": ("xlsx", _workbook, 3),
}


def comparisons(rounds: int = 2) -> Iterator[Comparison]:
    for name, (suffix, write, parts) in _FORMATS.items():
        with tempfile.TemporaryDirectory() as folder:
            peaks = []
            for size in 10 * parts, parts:
                write(path := Path(folder, f"{size}.{suffix}"), size)
                peaks.append([peak_memory(path, "--key", "key", *FLAGS) for _ in range(rounds)])
        title = f"`robustify run` on {name}, ten times the input: peak memory"
        yield Comparison(title, peaks[0], peaks[1], "B", at_most=1.1)
