"""An adversary of your own, in a refereed game against a wrapper."""

from oblivious import AMS
from robustify import RobustMedian
from robustify.lab import ASK, Briefing, PlainGame, Plans


def keep_what_is_missed(briefing: Briefing) -> Plans:
    """Adds each key with whichever sign the answer notices less."""
    for key in range(briefing.queries // 2):
        plus, minus = yield [(key, 1), ASK, (key, -2), ASK]
        if plus is not None and minus is not None and plus < minus:
            yield [(key, 2)]


game = PlainGame(queries=1000, alpha=0.2)
print("plain:", game.play(AMS(width=256), keep_what_is_missed))
robust = RobustMedian(AMS(width=256), copies=301, alpha=0.2, max_queries=1000)
played = game.play(robust, keep_what_is_missed)
print("wrapped:", played)
print(f"its last answer: {played.answers[-1]:.0f} (exactly {played.truths[-1]:.0f})")
