"""From the options of `robustify run` to an estimator."""

import math
import tempfile
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from oblivious import AMS
from proofs import _checks, interruptions, switching
from robustify.advice import RobustAdvice, SQLiteLog
from robustify.interruptions import RobustInterruptions
from robustify.median import RobustMedian
from robustify.one_copy import OneCopyPerQuery
from robustify.switching import SketchSwitching


@dataclass(frozen=True, kw_only=True)
class Settings:
    method: str
    alpha: float
    beta: float
    max_queries: int
    width: int | None
    rows: int | None
    copies: int | None
    interruptions: int
    insert_only: bool
    eta: int
    bits_per_advice: int
    advice_log: Path | None
    seed: int | None


def build(settings: Settings, resources: ExitStack) -> Any:
    _checks.fraction("alpha", settings.alpha)
    _checks.fraction("beta", settings.beta)
    common: dict[str, Any] = {
        "alpha": settings.alpha,
        "beta": settings.beta,
        "max_queries": settings.max_queries,
        "seed": settings.seed,
    }
    match settings.method:
        case "plain":
            return _base(settings, settings.alpha).spawn(settings.seed)
        case "one-copy":
            return OneCopyPerQuery(_base(settings, settings.alpha), **common)
        case "interruptions":
            base = _base(settings, interruptions.thresholds(alpha=settings.alpha).accuracy)
            return RobustInterruptions(base, interruptions=settings.interruptions, **common)
        case "switching":
            limits = switching.thresholds(alpha=settings.alpha)
            return SketchSwitching(
                _base(settings, limits.accuracy),
                copies=settings.copies or 2 * limits.ring_copies,
                insert_only=settings.insert_only,
                **common,
            )
    base = AMS(settings.width or math.ceil(20 / settings.alpha**2), rows=settings.rows or 1)
    common["copies"] = settings.copies or 501
    if settings.method == "median":
        return RobustMedian(base, **common)
    folder = resources.enter_context(tempfile.TemporaryDirectory())
    log = resources.enter_context(SQLiteLog(settings.advice_log or Path(folder, "advice.sqlite")))
    wrapper = RobustAdvice(
        base, eta=settings.eta, advice=log, bits_per_advice=settings.bits_per_advice, **common
    )
    resources.callback(wrapper.flush)
    return wrapper


def _base(settings: Settings, accuracy: float) -> AMS:
    sized = AMS.for_accuracy(accuracy, beta=settings.beta / settings.max_queries)
    return AMS(settings.width or sized.width, rows=settings.rows or sized.rows)
