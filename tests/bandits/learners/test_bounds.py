"""A bound is true or None: for every exported learner, on awkward bodies and with awkward settings.

The bodies are of the kinds in `test_conformance.py`, so that its kernels serve here too.
"""

import contextlib
import dataclasses
import math
from types import SimpleNamespace

import numpy as np
import pytest

import bandits
from bandits import Limits
from bandits.losses.linear.generated import GeneratedStream
from geometry import Ball, Box, CrossPolytope, Ellipsoid, Polytope, Simplex, Subsets, john_exploration
from tests.bandits.learners.test_conformance import ALGORITHMS, ZERO_ONE_SETTINGS

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore:the horizon .* is short", "ignore::samplers.MixingWarning"),
]

SEEDS = 6
WITHOUT_BOUND = (
    "adaptive-ew",
    "thompson",
    "lin-ucb",
    "comb-ucb",
    "portfolio-ons",
    "kt-sample",
    "convex-ew-sample",  # only on the absolute loss and a user's own, which are not played here
    "tracking-thompson",
    "square-cb",
    "lin-exp3",
    "logistic-thompson",
)
CUBE, INTERVAL = Box([-1, -1, -1], [1, 1, 1]), Box([0], [1])
BODIES = [
    CUBE,
    Box([0, 0, 0.25], [1, 1, 0.25]),
    Box([1e3, -1e-3, 5], [1.1e3, 1e-3, 6]),
    Simplex(3),
    Ball([0, 0, 0], 1e-3),
    Ball([3, 0, 0], 1),
    Ellipsoid([0, 0, 0], np.diag([400, 0.01, 0])),
    CrossPolytope(3, 50.0),
    Polytope(np.vstack([-np.eye(3), [1, 1, 0]]), [0, 0, 0, 0.7], [[1, 2, 3]], [1.5]),
]
OPTIONS = [
    {},
    {"eta_factor": 30.0},
    {"eta_factor": 0.01},
    {"eta": 1e-4},
    {"eta": 5.0},
    {"gamma": 0.02},
    {"eta": 0.01, "gamma": 0.1},
    {"prior": (1e-4, 1.0, 1.0)},
    {"scale": 0.5},
    {"alpha": 50.0},
    {"beta": 50.0},
]


def linear_sequences(rounds):
    """A constant loss makes a slow learner pay its divergence; one that alternates, a fast one its gaps."""
    g, t = np.array([-1.0, 0.5, 0.25]), np.arange(rounds)[:, None]
    return [np.tile(g, (rounds, 1)), 40 * g * np.where(t, (-1.0) ** t, 0.5)]


def problems(rounds, feedback):
    if feedback == "semi-bandit":
        tables = [*linear_sequences(rounds), *(np.tile(g, (rounds, 1)) for g in ([1, 0, 1], [-3, -3, -3]))]
        yield from ((actions, losses) for actions, _ in ZERO_ONE_SETTINGS for losses in tables)
        return
    yield from ((body, losses) for body in BODIES for losses in linear_sequences(rounds))
    for table in (np.tile([1.0, 0.0, 0.5], (rounds, 1)), np.eye(3)[np.arange(rounds) % 2]):
        yield Simplex(3), bandits.Portfolio(0.5 + table)
        yield BODIES[-1], bandits.SquaredLoss(table, 3 * table[:, 0], ridge=0.5)
        yield INTERVAL, bandits.LogLoss(table[:, 0])
        yield INTERVAL, bandits.LogLoss(table[:, 2])


def share_of_bound(algorithm, body, losses, horizon=None, claimed=None):
    """The expected regret, less four standard errors, over the bound. None if there is no bound."""
    first = bandits.simulate(algorithm, body, losses, horizon)
    if not (bound := claimed or first.bound):
        return None
    regrets = [first.expected_regret[-1]]
    if algorithm.feedback == "full" or regrets[0] < bound / 2:
        return regrets[0] / bound
    regrets += [
        bandits.simulate(algorithm, body, losses, horizon, seed).expected_regret[-1]
        for seed in range(1, SEEDS)
    ]
    return (np.mean(regrets) - 4 * np.std(regrets, ddof=1) / math.sqrt(SEEDS)) / bound


def shares(algorithm):
    """Each option meets every problem, at one of three horizons."""
    fields = {field.name for field in dataclasses.fields(algorithm)}
    for i, options in enumerate(options for options in OPTIONS if fields >= set(options)):
        if "prior" in options and "sampler" in fields:  # its prior is a density, and not weights
            continue
        variant = dataclasses.replace(algorithm, **options)
        for rounds in ((1, 3, 400), (400,), (400,), (7,))[i % 4]:
            for body, losses in problems(rounds, algorithm.feedback):
                with contextlib.suppress(ValueError):  # the learner refuses the problem
                    if (share := share_of_bound(variant, body, losses)) is not None:
                        yield share, (variant, body, rounds)


@pytest.mark.parametrize("name", ALGORITHMS)
def test_every_bound_holds_and_some_sequence_comes_near_it(name):
    found = list(shares(ALGORITHMS[name]))
    assert bool(found) != (name in WITHOUT_BOUND)
    if found:
        share, case = max(found, key=lambda pair: pair[0])
        assert 0.1 < share <= 1 + 1e-9, case


class AlongFirstAxis(bandits.Losses):
    def start(self, body, horizon, rng):
        g = np.eye(1, body.ambient_dim) / 3
        return GeneratedStream(body, horizon, g, lambda t: g.repeat(len(t), axis=0))


def test_the_check_catches_the_centred_balls_bound_off_the_origin():
    """The negative control. The offset makes the estimate's variance k² in place of k."""
    algorithm, axis, run = bandits.BallMirrorDescent(), np.eye(64)[0], (AlongFirstAxis(), 10**6)
    centred = algorithm.start(Ball(0 * axis, 3), 10**6).regret_bound(None)
    assert centred == pytest.approx(89_206, abs=1)
    assert algorithm.start(Ball(2 * axis, 1), 10**6).regret_bound(None) is None
    assert share_of_bound(algorithm, Ball(0 * axis, 3), *run) < 1
    assert share_of_bound(algorithm, Ball(2 * axis, 1), *run, claimed=centred) > 1


@pytest.mark.parametrize(
    ("algorithm", "body"),
    [
        (bandits.ExpWeights(), CUBE),
        (bandits.MeanPlay(), CUBE),
        (bandits.Exp2(), CUBE),
        (bandits.CubeMirrorDescent(), CUBE),
        (bandits.Scrible(), CUBE),
        (bandits.BallMirrorDescent(), Ball([0], 1)),
        (bandits.Exp3(), Simplex(3)),
        (bandits.TsallisINF(), Simplex(3)),
        (bandits.SemiBanditMirrorDescent(), Subsets(3, 2)),
        (bandits.CoinBetting(), Simplex(3)),
    ],
)
def test_a_bound_that_is_tuned_to_the_horizon_ends_with_it(algorithm, body):
    learner, best = algorithm.start(body, horizon=100), body.chart.origin
    for _ in range(101):
        assert learner.regret_bound(best) > 0
        action = learner.act()
        learner.update(action[0] if algorithm.feedback == "bandit" else action)
    assert learner.regret_bound(best) is None


def test_listed_vertices_check_the_leverage_that_a_search_found():
    body = Box([-1, -1, -1], [1, 1, 1])
    vars(body)["_exploration"] = dataclasses.replace(john_exploration(CUBE), leverage=2.0, exact=False)

    def bound(algorithm, body):
        return algorithm.start(body, horizon=10**4).regret_bound(None)

    assert bound(bandits.Exp2(), body) is None  # γ = 2η, and the leverage is really 3
    careful = bandits.Exp2(eta=0.01, gamma=0.03)
    assert bound(careful, body) == bound(careful, CUBE) > 0


@pytest.mark.parametrize(
    "algorithm",
    [
        bandits.StronglyConvexGD(alpha=50.0),
        bandits.OnlineNewtonStep(beta=0.01),
        bandits.GaussianExpWeights(eta=1.0, alpha=50.0),
    ],
)
def test_curvature_counts_only_where_the_limits_state_it_and_the_losses_can_have_it(algorithm):
    curved, best = Limits(strong_convexity=50.0, exp_concavity=1.0), np.ones(3)
    assert algorithm.start(CUBE).regret_bound(best) is None
    assert algorithm.start(CUBE, limits=curved).regret_bound(best) > 0
    linear = bandits.Adversary(lambda past, rng: -best, limits=curved)
    assert bandits.simulate(algorithm, CUBE, linear, 20).bound is None


def told(algorithm, limits):
    """A user's algorithm that starts one of ours with limits of its own."""
    return SimpleNamespace(
        feedback="full", start=lambda body, horizon, seed: algorithm.start(body, horizon, seed, limits=limits)
    )


def test_limits_that_the_data_exceed_are_refused_or_corrected():
    losses = linear_sequences(400)[0]
    with pytest.raises(ValueError, match="outside the range"):
        bandits.simulate(told(bandits.Squint(), Limits(0, 0.1)), Simplex(3), losses)
    with pytest.raises(ValueError, match="norm above"):
        bandits.simulate(told(bandits.GradientDescent(), Limits(gradient_norm=0.1)), CUBE, losses)
    algorithm = bandits.ContinuousExpWeights(eta=0.5)
    run = bandits.simulate(told(algorithm, Limits(spread=0.01)), CUBE, losses * (-1) ** np.c_[:400])
    assert run.regret[-1] < run.bound == pytest.approx(3 * math.log(400) / 0.5 + 25 * 3.5**2 + 3.5)
    assert run.regret[-1] > 3 * math.log(400) / 0.5 + 25 * 0.01**2 + 0.01


def test_a_bound_for_one_kind_of_loss_is_withheld_on_another():
    squares = bandits.SquaredLoss(np.eye(3) / 2, np.zeros(3))
    assert bandits.simulate(told(bandits.Hedge(), None), Simplex(3), squares).bound > 0
    assert bandits.simulate(told(bandits.Hedge(play="sample"), None), Simplex(3), squares).bound is None
    assert bandits.simulate(told(bandits.KrichevskyTrofimov(), None), INTERVAL, np.ones(9)).bound is None


def test_a_failed_projection_voids_the_bound():
    learner = bandits.GradientDescent(eta=1.0).start(CUBE)
    assert learner.regret_bound(np.ones(3)) == 1.5
    learner.belief.failures[0] = 1
    assert learner.regret_bound(np.ones(3)) is None
