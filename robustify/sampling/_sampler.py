"""What all samplers share: their coins, and the rules for merging."""

from abc import abstractmethod
from typing import Any, ClassVar, Self, TypeVar

from oblivious.registry import restore
from oblivious.runtime.journal import Step, Steps, assign, atomically
from oblivious.runtime.records import Fields, Record, gather, private, scatter
from oblivious.runtime.secret import Secret, Seed
from robustify._items.drafts import Drafting
from robustify._items.frames import Layout, as_frame, joined
from robustify.core.coins import Coins

_Draft = TypeVar("_Draft")
_COUNTS = private("count origins")


class Sampler(Drafting[_Draft]):
    _family = "sampler"
    _stored_options: ClassVar[Fields]

    # What a sampler lacks that was saved or pickled before there were these.
    _skip_missing = False
    _missing = 0
    _layout: Layout | None = None

    def __init__(self, seed: Seed, skip_missing: bool) -> None:
        self._skip_missing = bool(skip_missing)
        self._seed = Secret.from_seed(seed)
        self._secret = self._seed.child("sampler")
        self._count = 0
        # Names for the coins of this sampler, and of all that were merged into it.
        self._origins = {self._secret.child("origin").material[:16]}

    @property
    @abstractmethod
    def sample(self) -> list[Any]:
        """A copy of the items kept. The adversary may see it."""

    @property
    def missing(self) -> int:
        """The items that `skip_missing` has left out. They are not in `count`."""
        return self._missing

    def to_frame(self) -> Any:
        """`sample` as a table like those that were given: of pandas, polars or Arrow."""
        return as_frame(self._layout, self.sample)

    def merge(self, other: Self) -> None:
        """Become a sample of both streams. The two must be configured alike, with other seeds."""
        self._merge(other)

    def _merge(self, other: Self, *also: Step) -> None:
        if type(other) is not type(self):
            raise TypeError(f"cannot merge a {type(other).__name__} into {self!r}")
        if other._shape() != self._shape():
            raise ValueError(f"cannot merge {other!r} into {self!r}: they are configured unalike")
        if not self._origins.isdisjoint(other._origins):
            raise ValueError(
                "cannot merge samplers that share their coins: give each its own seed, or none, "
                "and merge each only once"
            )
        atomically(
            *self._merging(other, Coins(self._secret.child("merge", len(self._origins)))),
            assign(
                self, _count=self._count + other._count, _origins=self._origins | other._origins
            ),
            assign(self, _missing=self._missing + other._missing),
            assign(self, _layout=joined(self._layout, other._layout)),
            *also,
        )

    def to_record(self) -> Record:
        """Its arguments, its secret and its sample, as plain data."""
        options, state = gather(self, self._stored_options), gather(self, _COUNTS)
        options["skip_missing"] = self._skip_missing
        state |= {"missing": self._missing, "layout": self._layout and [*self._layout]}
        return {"options": options, "secret": self._seed.material, "state": state}

    @classmethod
    def from_record(cls, record: Record) -> Self:
        ranges = {"ranges": restore(record["ranges"])} if "ranges" in record else {}
        secret: Any = Secret(record["secret"])
        sampler = cls(**record["options"], **ranges, seed=secret)
        scatter(sampler, _COUNTS, record["state"])
        sampler._missing = record["state"].get("missing", 0)
        if layout := record["state"].get("layout"):
            sampler._layout = Layout(*layout)
        sampler._resume(record)
        return sampler

    @abstractmethod
    def _resume(self, record: Record) -> None: ...

    @abstractmethod
    def _shape(self) -> tuple[Any, ...]:
        """What must be equal for a merge."""

    @abstractmethod
    def _merging(self, other: Self, coins: Coins) -> Steps:
        """Calls that are fit for `atomically`."""
