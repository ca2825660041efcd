"""Whether checked updates may go in. The inputs alone decide, never a copy's state."""


def admit(total_weight: int, *, room: int, deletes: bool, insert_only: bool) -> None:
    if deletes and insert_only:
        raise ValueError("a negative weight is a deletion, which an insert_only estimator forbids")
    if total_weight > room:
        raise OverflowError(
            f"this would overflow the counters: the absolute weights add up to {total_weight:,} "
            f"and there is room for {room:,} more. Use wider counters or smaller weights"
        )
