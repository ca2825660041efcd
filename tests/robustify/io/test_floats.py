import math

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest

from robustify.io import source
from robustify.io.cells import Selection
from robustify.io.dialect import Dialect
from robustify.io.errors import InputError
from robustify.io.floats import FloatParser
from robustify.io.table import Table

NUMBERS = [[0.5, -2], [1234.5, math.nan], [1.25, 3e-4]]
CSV = "x,y\n0.5,-2\n1234.5,NA\n1.25,3e-4\n"


@pytest.fixture
def read(tmp_path):
    def read(content, name="a.csv", **options):
        if content is not None:
            (tmp_path / name).write_text(content, encoding="utf-8")
        dialect, everything = Dialect(**options), Selection((), "--columns", everything=True)
        table = Table(str(tmp_path / name), everything, dialect, lines_by_default=False)
        parser = FloatParser(dialect.decimal)
        batches = table.read(lambda cells: parser.parse(cells, cells.all))
        return np.vstack(list(batches))

    return read


SAME_NUMBERS = {
    "plain.csv": CSV,
    "semicolons.csv": CSV.replace(",", ";"),
    "commas.csv": CSV.replace(",", ";").replace(".", ","),
    "commas.tsv": CSV.replace(",", "\t").replace(".", ","),
    "grouped.csv": CSV.replace("1234.5", '"1,234.5"'),
    "grouped-by-points.csv": "x;y\n0,5;\N{MINUS SIGN}2\n1.234,5;\n1,250;3E-04\n",
    "spaced.csv": CSV.replace(",", ", ").replace("1234", "1 234"),
    "titled.csv": "Report,\n\n" + CSV,
    "ragged.csv": CSV.replace("NA", "").replace("-2", "-2,"),
    "last-delimiter.csv": CSV.replace("\n", ",\n"),
    "a.jsonl": '{"x":0.5,"y":-2}\n{"x":1234.5,"y":null}\n{"y":3e-4,"X":1.250}\n',
}


@pytest.mark.parametrize("block_bytes", [7, 2**20])
@pytest.mark.parametrize("name", SAME_NUMBERS)
def test_every_spelling_gives_the_same_numbers(read, name, block_bytes, monkeypatch):
    monkeypatch.setattr(source, "_BLOCK_BYTES", block_bytes)
    np.testing.assert_array_equal(read(SAME_NUMBERS[name], name), NUMBERS)


def test_parquet_may_mix_types(read, tmp_path):
    columns = {"x": ["0.5", "1234.5", "1.25"], "y": [-2, None, 3e-4]}
    pyarrow.parquet.write_table(pa.table(columns), tmp_path / "a.parquet")
    np.testing.assert_array_equal(read(None, "a.parquet"), NUMBERS)


@pytest.mark.parametrize(
    ("content", "message", "options", "numbers"),
    [
        ("x;y\n1.234;1\n", "line 2.*--decimal", {"decimal": ","}, [[1234, 1]]),
        ("x;y\n1,234;1\n", "line 2.*--decimal", {"decimal": ","}, [[1.234, 1]]),
        ('x,y\n1,"1,234"\n', "line 2.*--decimal", {"decimal": "."}, [[1, 1234]]),
        ("1,2\n3,4\n", "--no-header", {"header": False}, [[1, 2], [3, 4]]),
        ("0,1\n3,4\n", "--header", {"header": True}, [[3, 4]]),
        ("1,5;2,5\n", "--no-header", {"header": False}, [[1.5, 2.5]]),
        ("x,y\n1,2\nTotal,2\n\n", "line 3.*--skip-total", {"keep_total": False}, [[1, 2]]),
    ],
)
def test_a_doubt_names_the_flag_that_settles_it(read, content, message, options, numbers):
    with pytest.raises(InputError, match=message):
        read(content)
    assert read(content, **options).tolist() == numbers


def test_a_header_may_leave_its_first_name_out(read):
    assert read(",x\n0,5\n1,6\n").tolist() == [[0, 5], [1, 6]]


@pytest.mark.parametrize("block_bytes", [7, 2**20])
@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y\n1,2\n\n3,four\n", "line 4: 'four' in column 'y' is not a number"),
        ("x,y\n1,2\n1e999,4\n", "line 3.*not finite"),
        ("x,y\n1,-inf\n", "line 2.*not finite"),
        ("x;y\n1,5;2\n2.5;1\n", "line 3.*decimal comma"),
        ("x,y\n1,0x10\n", "line 2"),
    ],
)
def test_a_bad_number_names_its_line(read, content, message, block_bytes, monkeypatch):
    monkeypatch.setattr(source, "_BLOCK_BYTES", block_bytes)
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_point_that_was_assumed_is_not_given_up_silently(read, monkeypatch):
    monkeypatch.setattr(source, "_BLOCK_BYTES", 64)
    with pytest.raises(InputError, match="line 102: '2,5'"):
        read("x\ty\n" + "1.234\t2\n" * 100 + "2,5\t1\n")
