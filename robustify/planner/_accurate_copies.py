"""Sizing the methods that need every copy that they read to be accurate."""

from proofs import interruptions, kmv, one_copy, switching
from robustify.core.request import Request
from robustify.core.sizing import Choice

# A ring is free to choose what counts as a flip. These are the shares of alpha that it tries.
_RING_FLIPS = 1 / 32, 1 / 16, 1 / 12, 1 / 8, 1 / 6, 1 / 4


def plain(request: Request) -> Choice:
    failure = one_copy.copy_failure(queries=request.queries, beta=request.certifier.spare())
    return Choice("plain", request.design.sized(one_copy.accuracy(alpha=request.alpha), failure), 1)


def keyed_distinct(request: Request) -> Choice:
    count, accuracy = kmv.checkpoints(alpha=request.alpha)
    failure = one_copy.copy_failure(queries=count * request.queries, beta=request.certifier.spare())
    return Choice("keyed", request.design.sized(accuracy, failure), 1)


def one_copy_per_query(request: Request) -> Choice:
    return Choice("one-copy", plain(request).design, request.queries)


def robust_interruptions(request: Request) -> Choice:
    count = min(request.interruptions or 0, request.queries - 1)
    failure = interruptions.copy_failure(
        interruptions=count, queries=request.queries, beta=request.certifier.spare()
    )
    design = request.design.sized(interruptions.thresholds(alpha=request.alpha).accuracy, failure)
    copies = interruptions.copies(interruptions=count)
    return Choice("interruptions", design, copies, {"interruptions": count})


def sketch_switching(request: Request) -> Choice:
    choices = []
    if request.flips is not None:
        limits = switching.thresholds(alpha=request.alpha, flip_factor=request.flip_factor)
        copies = switching.copies(flips=request.flips)
        choices.append(_switching(request, limits, copies, copies, ring=False))
    if request.insert_only and (growth := request.design.growth_range):
        for share in _RING_FLIPS:
            limits = switching.thresholds(
                alpha=request.alpha, flip_factor=1 + share * request.alpha
            )
            uses = switching.ring_uses(limits=limits, lowest=growth[0], highest=growth[1])
            choices.append(_switching(request, limits, limits.ring_copies, uses, ring=True))
    return min(choices, key=lambda choice: choice.nbytes)


def _switching(
    request: Request, limits: switching.Thresholds, copies: int, uses: int, *, ring: bool
) -> Choice:
    if request.queries <= copies:
        copies = uses = request.queries
    failure = switching.copy_failure(
        copies=uses, queries=request.queries, beta=request.certifier.spare()
    )
    options = {"copies": copies, "flip_factor": limits.flip_factor, "insert_only": ring}
    return Choice("switching", request.design.sized(limits.accuracy, failure), copies, options)
