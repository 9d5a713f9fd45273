"""Losses b + <w, g>: declared, implied by their range, or noticed."""

import math
import warnings

import numpy as np
import pytest

import bandits
from bandits import BinaryNoise, GaussianNoise, LinUCB, Restart, TrackingThompson, VertexExpWeights
from bandits.core.simulation import prepare
from geometry import Arms, Ball, Box, ChangingArms, Simplex

SQUARE, SLOPE = Box([-1, -1], [1, 1]), np.array([0.3, -0.15])
ARMS = np.random.default_rng(0).uniform(-1, 1, (1500, 5, 2))
CLICKS = {"loss_range": (0, 1), "observation": BinaryNoise()}


def no_click(t, w, rng):
    return float(rng.random() > 0.2 + 0.1 * w[0] + 0.05 * w[1])


def played(learner, loss, rounds, arms=None, lag=0):
    """The actions of a user's loop, in which each loss comes `lag` rounds late."""
    rng, actions = np.random.default_rng(0), []
    for t in range(rounds):
        actions.append(learner.act() if arms is None else arms[t, learner.act(arms[t])])
        if t >= lag:
            learner.update(loss(t - lag, actions[t - lag], rng))
    return np.array(actions)


@pytest.mark.parametrize("shift", [0, 0.01, 1, 2])
@pytest.mark.parametrize("algorithm", [VertexExpWeights(), TrackingThompson()], ids=lambda each: each.name)
def test_clicks_are_learnt_wherever_the_body_lies(algorithm, shift):
    body = Box([shift - 1] * 2, [shift + 1] * 2)
    actions = played(algorithm.start(body, 20_000, **CLICKS), no_click, 20_000)
    assert ((body.upper - actions) @ [0.1, 0.05]).sum() < 300  # uniform play has 3,000


@pytest.mark.parametrize("level", [0.5, -0.5])
@pytest.mark.parametrize(
    ("algorithm", "body"),
    [
        (bandits.ExpWeights(), SQUARE),
        (bandits.ExpWeights(refresh=0.05), SQUARE),
        (bandits.MeanPlay(), SQUARE),
        (bandits.AdaptiveExpWeights(), SQUARE),
        (bandits.Exp2(), SQUARE),
        (bandits.CubeMirrorDescent(), SQUARE),
        (bandits.BallMirrorDescent(), Ball([0, 0], 1)),
        (bandits.Scrible(), SQUARE),
        (bandits.LinearThompson(deviation=0.3), SQUARE),
        (LinUCB(), SQUARE),
        (bandits.SquareCB(), SQUARE),
        (Restart(VertexExpWeights(), every=1000), SQUARE),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_a_declared_intercept_is_learnt(algorithm, body, level):
    learner, best = algorithm.start(body, 3000, intercept=True), body.argmin(SLOPE)
    regrets = (played(learner, lambda t, w, rng: level + w @ SLOPE, 3000) - best) @ SLOPE
    assert regrets[-500:].mean() < 0.6 * -(best @ SLOPE)  # of what uniform play has
    assert regrets.sum() < (learner.regret_bound(best) or math.inf)


def test_the_estimate_is_unbiased_with_an_intercept():
    """The control, which is told of none, has the bias b·E[wwᵀ]⁻¹E[w]."""

    def z_score(intercept):
        learner, estimates = bandits.ExpWeights(eta=0.01, gamma=0.2).start(SQUARE, intercept=intercept), []
        for _ in range(3000):
            learner.update(0.5 + learner.act() @ SLOPE)
            estimates.append(learner.estimate)
        return np.abs((np.mean(estimates, axis=0) - SLOPE) / np.std(estimates, axis=0)).max() * 3000**0.5

    assert z_score(True) < 4
    with pytest.warns(UserWarning, match="constant term"):
        assert z_score(None) > 8


def test_the_rates_count_the_constant_feature():
    learner = bandits.ExpWeights().start(SQUARE, 10_000, intercept=True)
    assert learner.eta == pytest.approx(math.sqrt(2 * math.log(1e4) / (9 * 1e4)))
    assert learner.gamma == pytest.approx(3 * learner.eta)
    assert bandits.CubeMirrorDescent().start(SQUARE, 10_000, intercept=True).regret_bound(SLOPE) is None


@pytest.mark.parametrize("algorithm", [LinUCB(), TrackingThompson()], ids=["lin-ucb", "tracking"])
def test_on_changing_arms_under_delay_it_is_learnt_or_warned_of(algorithm):
    def regret(**options):
        learner = algorithm.start(ChangingArms(ARMS), delay=3, **options)
        actions = played(learner, lambda t, w, rng: 0.5 + w @ SLOPE, len(ARMS), ARMS, lag=3)
        return (actions @ SLOPE - (ARMS @ SLOPE).min(axis=1)).sum()

    with pytest.warns(UserWarning, match="intercept=True"):
        misled = regret()
    assert regret(loss_range=(0, 1)) == regret(intercept=True, loss_range=(0, 1)) < misled / 3


@pytest.mark.parametrize(
    ("body", "options", "implied"),
    [
        (SQUARE, {"loss_range": (-1, 0)}, True),
        (SQUARE, {"observation": BinaryNoise(0, 1)}, True),
        (SQUARE, {"loss_range": (-0.2, 1)}, False),
        (Arms([[1, 0], [0, 1], [-1, -2]]), {"loss_range": (0, 1)}, True),
        (Box([0, 0], [1, 1]), {"loss_range": (0, 1)}, False),
        (Box([0, 0], [1, 1]), {"loss_range": (0.1, 1)}, True),
        (Box([1, 1], [2, 2]), {"loss_range": (0.5, 1)}, False),
        (Box([1, 1], [2, 2]), {"loss_range": (0.8, 1)}, True),
        (Simplex(3), {"loss_range": (0.5, 1)}, False),
        (ChangingArms(ARMS), {"loss_range": (0, 1)}, True),
        (ChangingArms(np.abs(ARMS)), {"loss_range": (0, 1)}, False),
    ],
)
def test_only_a_range_that_no_linear_loss_meets_implies_it(body, options, implied):
    assert LinUCB().start(body, **options).problem.intercept is implied


@pytest.mark.parametrize(
    ("loss", "options"),
    [
        (no_click, {}),
        (lambda t, w, rng: -0.4 + w @ SLOPE, {}),
        (lambda t, w, rng: 0.4 + w @ SLOPE + rng.normal(0, 0.5), {"observation": GaussianNoise(0.5)}),
        (lambda t, w, rng: 0.4 + w @ SLOPE * (-1) ** (t // 100), {}),
    ],
    ids=["clicks", "rewards", "noisy", "switching"],
)
@pytest.mark.parametrize(
    "algorithm", [bandits.ExpWeights(), VertexExpWeights(), TrackingThompson()], ids=lambda each: each.name
)
def test_an_undeclared_one_is_warned_of_once_and_voids_the_bound(algorithm, loss, options):
    learner = algorithm.start(SQUARE, 1100, **options)
    with pytest.warns(UserWarning, match=r"constant term.*intercept=True") as shown:
        played(learner, loss, 1100)
    assert len(shown) == 1 and learner.regret_bound(SLOPE) is None


@pytest.mark.parametrize(
    "loss",
    [
        lambda t, w, rng: w @ SLOPE,
        lambda t, w, rng: 2.0 * (rng.random() < (1 + w @ SLOPE) / 2) - 1,
        lambda t, w, rng: rng.choice([-1.0, 1.0]),
        lambda t, w, rng: w @ SLOPE * (-1) ** (t // 50),
        lambda t, w, rng: w @ SLOPE * (-1) ** (t // 500) + rng.uniform(-0.5, 0.5),
    ],
    ids=["exact", "binary", "only noise", "switching", "noisy switching"],
)
@pytest.mark.parametrize(
    "algorithm", [bandits.ExpWeights(), VertexExpWeights(), TrackingThompson()], ids=lambda each: each.name
)
def test_linear_losses_draw_no_warning(algorithm, loss):
    learner = algorithm.start(SQUARE, 2100)
    with warnings.catch_warnings(action="error"):
        played(learner, loss, 2100)
    assert (learner.regret_bound(SLOPE) is None) == isinstance(algorithm, TrackingThompson)


def test_no_warning_where_it_does_no_harm_or_cannot_be():
    with warnings.catch_warnings(action="error"):
        for algorithm, body in (bandits.ExpWeights(), Box([-1, -1], [1, 2])), (bandits.Scrible(), SQUARE):
            learner = algorithm.start(body, 600)
            played(learner, lambda t, w, rng: 0.3 + w @ SLOPE, 600)
            assert learner.regret_bound(SLOPE) is not None
        # An adversary can make every loss of a deterministic learner positive.
        cube = Box([-1] * 5, [1] * 5)
        bandits.simulate(LinUCB(), cube, lambda past, rng: past[-1] / 5 if len(past) else np.zeros(5), 300)


def test_where_it_makes_no_sense_it_is_refused():
    for algorithm, intercept in (bandits.GradientDescent(), True), (VertexExpWeights(), 0.8):
        with pytest.raises(ValueError, match="intercept must be False or, under bandit feedback, True"):
            algorithm.start(SQUARE, 10, intercept=intercept)


@pytest.mark.parametrize("delay", [None, 5])
@pytest.mark.parametrize(
    "algorithm", [VertexExpWeights(), Restart(VertexExpWeights(), every=9)], ids=lambda each: each.name
)
def test_many_rounds_at_once_get_advice_that_fits(algorithm, delay):
    learner = algorithm.start(SQUARE, delay=delay)
    with pytest.raises(ValueError, match="takes no count.*call act once for each"):
        learner.act(100)
    learner.act()
    for rounds in range(100), np.arange(100), [0]:
        with pytest.raises(ValueError, match="one round's loss.*call it once for each"):
            learner.update(np.zeros(100), round=rounds)
    learner.update(0.0, round=np.int64(0))


def test_a_constant_far_below_the_noise_is_warned_of():
    learner = VertexExpWeights().start(SQUARE)
    with pytest.warns(UserWarning, match="constant term"):
        played(learner, lambda t, w, rng: 2.0 * (rng.random() < 0.575 + 0.1 * w @ SLOPE) - 1, 4096)
    assert learner.regret_bound(SLOPE) is None


@pytest.mark.parametrize(
    ("swing", "sd"), [(lambda t: (-1) ** t, 0), (lambda t: math.sin(t / 100), 0.5)], ids=["turns", "drift"]
)
def test_a_learner_that_lags_behind_linear_losses_draws_no_warning(swing, sd):
    slope, cube = np.tile(SLOPE, 3) / 3, Box([-1] * 6, [1] * 6)
    learner = LinUCB().start(cube, observation=GaussianNoise(sd) if sd else None)
    with warnings.catch_warnings(action="error"):
        played(learner, lambda t, w, rng: swing(t) * (w @ slope) + rng.normal(0, sd), 8192)


@pytest.mark.parametrize(
    ("body", "implied"),
    [
        (Box([0, 0], [1, 1]), True),
        (Box([1, 1], [2, 2]), True),
        (ChangingArms(np.abs(ARMS)), True),
        (Simplex(2), False),
        (ChangingArms(ARMS * [1, 0] + [0, 1]), False),
    ],
)
def test_simulated_clicks_have_an_intercept_unless_a_constant_is_linear_on_the_actions(body, implied):
    learner, _ = prepare(LinUCB(), body, bandits.Clicks(bandits.Piecewise([1, -1])), 100, 0)
    assert learner.problem.intercept is implied


def test_a_users_algorithm_that_needs_no_scale_takes_losses_of_any_size():
    class Unscaled(LinUCB):
        needs_scale = False

    assert LinUCB().start(SQUARE).problem.has_range
    played(free := Unscaled().start(SQUARE), lambda t, w, rng: 50.0, 1)
    assert not free.problem.has_range
    with pytest.raises(ValueError, match="outside the range"):
        played(Unscaled().start(SQUARE, loss_range=(-1, 1)), lambda t, w, rng: 50.0, 1)
