import bz2
import csv
import gzip
import io
import lzma
import zipfile

import pyarrow as pa
import pyarrow.parquet
import pytest
from hypothesis import given
from hypothesis import strategies as st

from robustify.io import source, text
from robustify.io.dialect import Dialect
from robustify.io.errors import InputError
from robustify.io.keys import KeyReader

ROWS = [("007", 1), ("7", -2), ("NA", 3), ("é", 1000)]
CSV = "id,key,n\n1,007,1\n2,7,-2\n3,NA,3\n4,é,1000\n"
JSONL = '{"key":"007","n":1}\n{"key":7,"n":-2.0}\n\n{"n":"3","key":"NA"}\n{"key":"\\u00e9","n":1e3}'


@pytest.fixture
def read(tmp_path):
    def read(content, name="data.csv", key="key", weight="n", trim=False, **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        reader, result = KeyReader(str(path), key, weight, Dialect(**options), trim=trim), []
        for rows in reader:
            keys = rows.keys.to_pylist()
            result += zip(keys, rows.weights.to_pylist(), strict=True) if weight else keys
        return result + list(reader.remarks())

    return read


def zipped(**members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def parquet(**columns):
    stream = io.BytesIO()
    pyarrow.parquet.write_table(pa.table(columns), stream)
    return stream.getvalue()


SAME_ROWS = {
    "plain.csv": CSV,
    "no-suffix": CSV,
    "data.csv.gz": gzip.compress(CSV.encode()),
    "data.csv.bz2": bz2.compress(CSV.encode()),
    "data.csv.xz": lzma.compress(CSV.encode()),
    "data.zip": zipped(**{"a/data.csv": CSV, "__MACOSX/._data.csv": "x"}),
    "bom.csv": CSV.encode("utf-8-sig"),
    "utf16.csv": CSV.encode("utf-16"),
    "utf16.tsv": ("Title\n\n" + CSV.replace(",", "\t")).replace("\n", "\r\n").encode("utf-16"),
    "bom.jsonl": JSONL.encode("utf-8-sig"),
    "utf16.jsonl": JSONL.replace("\n", "\r\n").encode("utf-16"),
    "header-case.jsonl": JSONL.replace('"key"', '"Key "'),
    "crlf.csv": CSV.replace("\n", "\r\n"),
    "cr.csv": CSV.replace("\n", "\r"),
    "semicolons.csv": CSV.replace(",", ";").replace("-2", "-2,0"),
    "data.tsv": CSV.replace(",", "\t"),
    "spaced.csv": CSV.replace(",", ", ").replace("NA", '"NA"'),
    "titled.csv": "Report,,\n\n" + CSV,
    "blank-lines.csv": CSV.replace("\n", "\n\n"),
    "header-case.csv": CSV.replace("key,n", "Key ,N"),
    "trailing-comma.csv": CSV.replace("3\n", "3,\n"),
    "no-last-newline.csv": CSV.rstrip(),
    "data.jsonl": JSONL,
    "jsonl-no-suffix": JSONL,
    "data.jsonl.gz": gzip.compress(JSONL.encode()),
    "data.parquet": parquet(key=[key for key, _ in ROWS], n=[n for _, n in ROWS]),
    "parquet-no-suffix": parquet(key=[key for key, _ in ROWS], n=[float(n) for _, n in ROWS]),
}


@pytest.mark.parametrize("block_bytes", [7, 2**20])
@pytest.mark.parametrize("name", SAME_ROWS)
def test_every_form_gives_the_same_rows(read, name, block_bytes, monkeypatch):
    monkeypatch.setattr(source, "_BLOCK_BYTES", block_bytes)
    titled = name in ("titled.csv", "utf16.tsv")
    remarks = ["left out 1 line(s) of titles above the header"] * titled
    assert read(SAME_ROWS[name], name) == ROWS + remarks


@pytest.mark.parametrize("name", ["plain.csv", "data.tsv", "data.jsonl"])
def test_the_code_page_of_windows_is_assumed_and_named(read, name):
    content = SAME_ROWS[name].replace("\\u00e9", "é").encode("cp1252")
    assert read(content, name) == [*ROWS, "this is not UTF-8, so --encoding cp1252 was assumed"]
    with pytest.raises(InputError, match="not UTF-8"):
        read(content, name, encoding="utf-8")
    assert read(content, name, encoding="cp1252") == ROWS


def test_one_key_a_line(read):
    remark = "left out 1 row(s) with an empty key"
    assert read('a,b\n"c\n\n{', "keys.txt", None, None) == ["a,b", '"c', "{", remark]


@pytest.mark.parametrize(
    "values", [[7, 10**15], [7.0, 1e15], pa.array([7, 10**15]).dictionary_encode()]
)
def test_numbers_in_parquet_are_text(read, values):
    assert read(parquet(key=values), "a.parquet", weight=None) == ["7", "1000000000000000"]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", "key,n\n,\na,1\n ,1\n"),
        ("a.jsonl", '{"n":1}\n{"key":"a","n":1}\n{"key":null}\n'),
        ("a.parquet", parquet(key=[None, "a", ""], n=[None, 1, 1])),
    ],
)
def test_empty_keys_are_counted(read, name, content):
    assert read(content, name) == [("a", 1), "left out 2 row(s) with an empty key"]


def test_spaces_around_keys_are_kept_and_reported(read):
    first, second, remark = read("key,n\na ,1\na,1\n", weight=None)
    assert (first, second, "--trim" in remark) == ("a ", "a", True)
    assert read("key,n\na ,1\na,1\n", weight=None, trim=True) == ["a", "a"]


@given(
    st.lists(st.text('a,"\n;é', min_size=1).map(lambda key: f"k{key}k"), max_size=12),
    st.integers(1, 40),
    st.sampled_from(["1", "+1"]),  # Arrow's route, and the one row by row.
)
def test_quoted_cells_survive_any_cut(tmp_path_factory, keys, block_bytes, weight):
    path = tmp_path_factory.getbasetemp() / "quoted.csv"
    with path.open("w", newline="", encoding="utf-8") as stream:
        csv.writer(stream).writerows([("key", "n"), *((key, weight) for key in keys)])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(source, "_BLOCK_BYTES", block_bytes)
        found = [rows.keys.to_pylist() for rows in KeyReader(str(path), "key", "n")]
    assert [key for part in found for key in part] == keys


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", "a,b\n1,key\n", "no column 'key'; the columns are 'a', 'b'"),
        ("a.csv", "key,key,n\n", "more than one"),
        ("a.csv", 'key,n\n"a\nb",1\n\nc,1.5\n', "line 5: the weight '1.5'"),
        ("a.csv", "key,n\na,0x10\n", "line 2"),
        ("a.csv", "key,n\na,\n", "line 2: the weight is missing"),
        ("a.csv", "key,n\na,1.000\n", "thousands separator"),
        ("a.csv", "key,n\na,9223372036854775808\n", "overflow"),
        ("a.csv", "key,n\na,1\nb,c,1\n", "line 3 has 3 cell"),
        ("a.csv", "key,n\na,1\nTotal\n", "line 3 has 1 cell"),
        ("a.csv", 'key,n\na,1\n"b,1\nc,1\n', "line 3 opens a quote"),
        ("a.csv", 'key,n\n"a,1\n"b",1\n', "line 2 opens a quote"),
        ("a.csv", CSV.encode() + b"5,\xe9,1\n", "line 6 is not UTF-8.*--encoding"),
        ("a.csv", CSV[:12].encode("utf-16-le"), "utf-16-le"),
        ("a.csv.gz", gzip.compress(CSV.encode())[:-9], "cut short"),
        ("a.zip", zipped(a=CSV, b=CSV), "one file"),
        ("a.zip", zipped(a=CSV)[:-9], "damaged"),
        ("a.jsonl", '{"key":1,"n":1}\n[1]\n', "line 2 is not one JSON object"),
        ("a.jsonl", '{"other":1}\n', "the columns are 'other'"),
        ("a.jsonl", '{"key":[],"n":1}\n', "not a list"),
        ("a.jsonl", '{"key":1,"n":true}\n', "line 1: the weight"),
        ("a.parquet", parquet(key=["a", "b"], n=[1, None]), "row 2: the weight is missing"),
        ("a.parquet", parquet(key=[[1]], n=[1]), "not text"),
        ("a.parquet", CSV, "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_a_bad_file_is_explained(read, name, content, message):
    with pytest.raises(InputError, match=message):
        read(content, name)


def test_an_endless_line_is_refused(read):
    with pytest.raises(InputError, match="line 2 is longer"):
        read(gzip.compress(b"a\n" + b"b" * (text.MAX_RECORD_BYTES + 1), 1), "a.gz", None, None)


@pytest.mark.parametrize("block_bytes", [7, 2**20])
def test_only_the_last_row_can_be_a_total(read, block_bytes, monkeypatch):
    monkeypatch.setattr(source, "_BLOCK_BYTES", block_bytes)
    content = "key,n\nTotal,1\na,2\nTotal,3\n"
    with pytest.raises(InputError, match="line 4 looks like a row of totals"):
        read(content)
    assert read(content, keep_total=False) == [
        ("Total", 1),
        ("a", 2),
        "left out 1 row(s) of totals",
    ]
    assert read(content, keep_total=True) == [("Total", 1), ("a", 2), ("Total", 3)]


def test_a_named_decimal_mark_settles_a_weight(read):
    assert read("key;n\na;1.000\n", decimal=",") == [("a", 1000)]
    assert read("key;n\na;1.000\n", decimal=".") == [("a", 1)]


def test_columns_with_no_header_have_numbers(read):
    assert read("a,1\nb,2\n", key="1", weight="2", header=False) == [("a", 1), ("b", 2)]
