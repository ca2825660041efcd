import json

import pytest

from robustify import load, save
from tests.robustify.coresets.released import FOLDER, MAKERS, feed


@pytest.mark.parametrize("name", MAKERS)
def test_it_goes_on_as_it_would_have_though_saved_again(name, tmp_path):
    save(load(FOLDER / f"{name}.state"), tmp_path / "state")
    expected = json.loads((FOLDER / f"{name}.json").read_text())
    assert feed(load(tmp_path / "state"), 20_000) == pytest.approx(expected, rel=1e-12)


def test_it_can_be_merged_but_has_no_positions():
    old = load(FOLDER / "rows.state")
    new = type(old)(2, alpha=0.9, beta=0.01, seed=2)
    new.merge(old)
    assert (new.cost([1, 2]), new.guarantee.certified) == (old.cost([1, 2]), True)
    with pytest.raises(ValueError, match="saved by a version that kept none"):
        _ = new.positions
