"""We draw with diffprivlib's mechanisms, and leave a user's own import of it alone."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

from oblivious.runtime.secret import Secret
from robustify.core.coins import Coins
from robustify.privacy.mechanisms import diffprivlib_module, mechanism

ROOT = Path(__file__).parents[2]

# The user's import fails beside some versions of scikit-learn. Either way, we must not change it.
PRELUDE = """
import sys
from concurrent.futures import ThreadPoolExecutor
from secrets import SystemRandom
from robustify.privacy.mechanisms import mechanism

def held():
    return {name: module for name, module in sys.modules.items() if "diffprivlib" in name}

def theirs():
    try:
        import diffprivlib
        print(sorted(vars(diffprivlib)))
    except ImportError as error:
        print(error)
    print(sorted(held()))

def ours():
    kind = mechanism("Exponential")
    chosen = kind(epsilon=99, sensitivity=1, utility=[0, 9], random_state=SystemRandom())
    assert chosen.randomise() == 1
    return kind
"""
ORDERS = {
    "ours first": "ours(); assert not held() and 'sklearn' not in sys.modules; theirs(); ours()",
    "theirs first": "theirs(); before = held(); ours(); assert held() == before",
    "at once": """
sys.setswitchinterval(1e-5)
with ThreadPoolExecutor(5) as pool:
    user, *calls = map(pool.submit, [theirs, ours, ours, ours, ours])
user.result()
assert len({call.result() for call in calls}) == 1
""",
}


def output(script):
    command = [sys.executable, "-c", PRELUDE + script]
    return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout


@pytest.fixture(scope="module")
def undisturbed():
    return output("theirs()")


@pytest.mark.parametrize("order", ORDERS)
def test_a_users_import_goes_as_it_would_without_us(order, undisturbed):
    assert output(ORDERS[order]) == undisturbed


def draws(random_state):
    exponential = mechanism("Exponential")(
        epsilon=1, sensitivity=1, utility=[0, 1, 2, 1], random_state=random_state
    )
    gaussian = mechanism("GaussianDiscrete")(epsilon=0.5, delta=0.01, random_state=random_state)
    return [exponential.randomise() for _ in range(8)] + [gaussian.randomise(0) for _ in range(8)]


def test_the_draws_are_those_recorded_from_an_ordinary_import():
    assert draws(Coins(Secret.from_seed(1))) == [2, 3, 2, 0, 2, 2, 3, 2, 0, 5, -5, 1, -3, -3, -1, 0]
    assert draws(1) == [2, 2, 0, 1, 1, 0, 1, 1, -2, -3, 2, 3, 2, -2, 2, 3]


def test_what_is_not_there():
    with pytest.raises(AttributeError, match="Exponental"):
        mechanism("Exponental")
    with pytest.raises(ModuleNotFoundError, match=r"diffprivlib\.absent"):
        diffprivlib_module("absent")


def test_no_import_statement_names_diffprivlib():
    for folder in "oblivious", "proofs", "robustify", "benchmarks", "tests":
        for path in (ROOT / folder).rglob("*.py"):
            if b"diffprivlib" not in (source := path.read_bytes()):
                continue
            for node in ast.walk(ast.parse(source)):
                if isinstance(node, ast.Import | ast.ImportFrom):
                    names = [getattr(node, "module", None) or each.name for each in node.names]
                    assert "diffprivlib" not in {name.partition(".")[0] for name in names}, path
