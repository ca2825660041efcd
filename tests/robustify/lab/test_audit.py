import pytest

from oblivious import AMS, KMV, ExactL1
from robustify import OneCopyPerQuery, RobustInterruptions, SketchSwitching
from robustify.lab import ASK, Greedy, audit
from tests.robustify.lab.test_adversaries import Rounded


def plain(seed):
    return AMS(256, seed=seed)


def test_a_plain_sketch_fails():
    report = audit(plain, alpha=0.3, queries=1500, trials=3, seed=1)
    finding = next(iter(report))
    assert not report.passed
    assert (finding.adversary, finding.wrong, finding.first_wrong) == ("probe and commit", 3, 1499)
    assert finding.wrong_rate == pytest.approx((0.025 ** (1 / 3), 1))
    assert finding.mean_worst_error[0] < finding.worst_error <= report.worst_error
    assert "BROKEN" in str(report)


def test_a_rounded_median_fails_by_steering_alone():
    report = audit(
        lambda seed: Rounded(64, rows=401, seed=seed),
        alpha=0.2,
        statistic="f2",
        queries=3000,
        trials=1,
        seed=1,
    )
    assert {each.adversary for each in report if each.wrong} == {"steer", "steer, held answers"}


def test_a_refusal_is_reported_and_is_no_wrong_answer():
    report = audit(
        lambda seed: SketchSwitching(
            AMS(4096, rows=5), copies=9, alpha=0.2, max_queries=60, insert_only=False, seed=seed
        ),
        trials=2,
        seed=1,
    )
    *_, flips = report
    assert (report.passed, report.queries, report.alpha) == (True, 60, 0.2)
    assert (flips.refused, flips.first_refusal, flips.first_wrong) == (2, 10, None)
    assert "evidence, not proof" in str(report)


@pytest.mark.parametrize(
    ("factory", "names"),
    [
        (lambda: RobustInterruptions(KMV(64), interruptions=1, alpha=0.9), ["random subsets"]),
        (lambda: SketchSwitching(AMS(64), copies=5, alpha=0.9, insert_only=True), ["insert again"]),
        (lambda: OneCopyPerQuery(ExactL1(), max_queries=5, alpha=0.9), []),
    ],
)
def test_only_adversaries_that_apply_are_played(factory, names):
    report = audit(factory, queries=20, trials=1)
    assert [finding.adversary for finding in report] == [*names, "force flips"]


def test_own_adversaries_and_workers():
    def idle(_):
        yield [ASK]

    options = {"alpha": 0.3, "queries": 50, "trials": 2, "seed": 1}
    players = {"idle": idle, "greedy": Greedy(background_keys=512)}
    reports = [
        audit(lambda seed: AMS(256, seed=seed), adversaries=players, workers=count, **options)
        for count in (1, 2)
    ]
    assert reports[0] == reports[1]
    assert [finding.worst_error > 0 for finding in reports[0]] == [False, True]


@pytest.mark.parametrize(
    ("factory", "message"),
    [
        (AMS(8), "takes a function"),
        (plain, "the alpha"),
        (lambda seed, one=AMS(8): one, "one object twice"),  # noqa: B008
        (lambda: OneCopyPerQuery(plain, max_queries=2, alpha=0.5), "the statistic"),
    ],
)
def test_a_mistake(factory, message):
    with pytest.raises((TypeError, ValueError), match=message):
        audit(factory)
