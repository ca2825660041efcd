from ._bisection import Bisection as Bisection
from ._bisection import LopsidedBisection as LopsidedBisection
from ._compound import Compound as Compound
from ._force_flips import ForceFlips as ForceFlips
from ._greedy import Greedy as Greedy
from ._insert_again import InsertAgain as InsertAgain
from ._probe_and_commit import ProbeAndCommit as ProbeAndCommit
from ._random_subsets import RandomSubsets as RandomSubsets
