"""A random table in a random dialect is read exactly, or refused with the flag that settles it."""

import csv
import io
import random
import re

import pytest

from robustify.io.dialect import Dialect
from robustify.io.errors import InputError
from robustify.io.keys import KeyReader

CELLS = ["a", "b", "7", "1.5", "1,5", "é", "", "x y", "x;y", "x|y", "x, y", 'x"y', "x\ny", "c0"]


def random_file(coins):
    width, delimiter = coins.randint(2, 4), coins.choice(",;\t|")
    names = [f"c{column}" for column in range(width)]
    columns = [coins.sample(CELLS, coins.randint(1, 4)) for _ in names]
    rows = [list(map(coins.choice, columns)) for _ in range(coins.randint(1, 25))]
    key, has_header = coins.randrange(width), coins.random() < 0.5
    text = io.StringIO()
    quoting = coins.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting)
    if has_header:
        writer.writerows([*coins.choice([[], [["Report"]], [["Report", ""], []]]), names])
    writer.writerows(rows)
    content = text.getvalue().replace("\r\n", coins.choice(["\n", "\r\n"]))
    content = content.rstrip("\r\n") if coins.random() < 0.3 else content
    data = content.encode(coins.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    flag = names[key] if has_header else str(key + 1)
    return data, delimiter, has_header, flag, [row[key] for row in rows if row[key]]


def read(path, key, **options):
    reader = KeyReader(str(path), key, dialect=Dialect(**options))
    return [key for rows in reader for key in rows.keys.to_pylist()]


@pytest.mark.parametrize("seed", range(3))
def test_the_exact_keys_or_a_question(tmp_path, seed):
    coins, path, questions = random.Random(seed), tmp_path / "table", []
    for _ in range(300):
        data, delimiter, has_header, key, keys = random_file(coins)
        path.write_bytes(data)
        header = None if has_header else False
        try:
            found = read(path, key, header=header)
        except InputError as error:
            questions.append(str(error))
            found = read(path, key, header=header, delimiter=delimiter, quotes=True)
        assert found == keys, data
    assert [each for each in questions if not re.search("--delimiter|--(no-)?quotes", each)] == []
    assert len(questions) < 30
