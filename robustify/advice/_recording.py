"""What a shard of a wrapper with advice holds: the updates themselves, which the log needs."""

from functools import partial
from itertools import chain

from oblivious.banks.bank import Intake
from oblivious.keys.batch import Batch
from oblivious.protocols import Key
from oblivious.runtime.journal import Steps, assign, once
from oblivious.runtime.records import Record
from oblivious.runtime.size import size_of


class Recording(Intake):
    room = 0

    def __init__(self, weight_limit: int, insert_only: bool) -> None:
        super().__init__(copies=0, weight_limit=weight_limit, insert_only=insert_only)
        self.room = weight_limit
        self._keys: list[Key] = []
        self._weights: list[int] = []

    def batch(self) -> Batch:
        return Batch(self._keys, self._weights)

    def updating(self, key: Key, weight: int) -> Steps:
        keep = once(partial(self._keys.append, key), partial(self._weights.append, weight))
        return *self.charging(abs(weight)), keep

    def applying(self, batch: Batch) -> Steps:
        keys = [*chain.from_iterable(chunk.keys.tolist() for chunk in batch)]
        weights = [*chain.from_iterable(chunk.weights.tolist() for chunk in batch)]
        keep = once(partial(self._keys.extend, keys), partial(self._weights.extend, weights))
        return *self.charging(batch.total_weight), keep

    def charging(self, total_weight: int) -> Steps:
        yield assign(self, room=self.room - total_weight)

    def clearing(self) -> Steps:
        yield assign(self, room=self.weight_limit, _keys=[], _weights=[])

    @property
    def nbytes(self) -> int:
        return size_of([self._keys, self._weights])

    def to_record(self) -> Record:
        return {"keys": [*self._keys], "weights": [*self._weights]}

    def fill(self, record: Record) -> None:
        self.update_many(record["keys"], record["weights"])
