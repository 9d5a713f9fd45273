"""`VertexExpWeights` on losses whose size or level changes, and on ranges that are only bounds."""

import numpy as np
import pytest
from scipy import stats

import bandits
from bandits import VertexExpWeights, simulate
from bandits.core.simulation import prepare
from geometry import Matchings, Paths, Simplex, Subsets

pytestmark = pytest.mark.slow

SIMPLEX = Simplex(3)


class Changed:
    """The learner with some fields of a part of its state replaced, as a negative control."""

    def __init__(self, part="tuner", **fields):
        self.part, self.fields = part, fields

    def start(self, body, horizon, seed, *, scale, loss_range):
        learner = VertexExpWeights().start(body, horizon, seed, scale=scale, loss_range=loss_range)
        changed = getattr(learner.state, self.part)._replace(**self.fields)
        learner.state, self.started = learner.state._replace(**{self.part: changed}), learner
        return learner


def interval(learner, body, losses, seeds):
    regrets = [simulate(learner, body, losses, seed=seed).expected_regret[-1] for seed in range(seeds)]
    return np.mean(regrets) + 3 * stats.sem(regrets) * np.array([-1, 1])


@pytest.mark.parametrize("faint", [1e-4, 1e-3])
def test_a_rare_vertex_is_watched_while_the_losses_are_faint(faint):
    losses = np.where(np.arange(20_000)[:, None] < 6000, faint, -1.0) * [1, 0, 0]
    ours, deaf = (interval(x, SIMPLEX, losses, 40) for x in (VertexExpWeights(), VertexExpWeights(reach=0)))
    assert ours[1] < 300 < deaf[0]


@pytest.mark.parametrize("body", [Subsets(40, 5), Matchings(7, 7)], ids=repr)
def test_a_long_run_of_zeros_does_not_spoil_what_follows(body):
    rng, width = np.random.default_rng(0), body.ambient_dim
    losses = rng.permutation(np.linspace(0.2, 0.8, width)) + rng.uniform(-0.2, 0.2, (10_000, width))
    late = np.vstack([np.zeros((5000, width)), losses])
    # The zeros widen the unit, which alone costs up to 40% here. Without the leap it is severalfold.
    allowed = 2 * interval(VertexExpWeights(), body, losses, 10).mean()
    assert interval(VertexExpWeights(), body, late, 10)[1] < allowed
    assert interval(Changed(leap=np.inf), body, late, 10).mean() > allowed


def noisy(past, rng):
    return np.array([-0.5, 0, 0.5]) + rng.choice([-0.5, 0.5], 3)


@pytest.mark.parametrize("limits", [bandits.Limits(), bandits.Limits(0, np.inf)], ids=["signed", "positive"])
def test_an_adversarys_scale_is_only_a_bound(limits):
    """Powers of two, so that dividing by the scale rounds nothing."""

    def actions(scale):
        adversary = bandits.Adversary(lambda past, rng: 1 + noisy(past, rng), scale, limits)
        return simulate(VertexExpWeights(), SIMPLEX, adversary, 3000, record=True).actions

    np.testing.assert_array_equal(actions(2), actions(2**13))


def test_only_a_stated_reach_makes_a_users_loop_explore_more():
    def mistakes(reach=None, **known):
        learner = VertexExpWeights(reach=reach).start(SIMPLEX, **known)
        rng, count = np.random.default_rng(0), 0
        for _ in range(5000):
            count += 1 - learner.act()[0]
            learner.update(1 + learner.act() @ noisy(None, rng))
        return count

    assert mistakes(scale=2) == mistakes(scale=2**13) == mistakes(scale=2**13, loss_range=(0, 2**13))
    assert mistakes(2**13, scale=2**13) > 2 * mistakes(scale=2)
    with pytest.raises(ValueError, match="reach"):
        VertexExpWeights(reach=-1)


def test_the_reach_leaves_out_outliers_and_offsets_and_survives_corruption():
    def reach(losses):
        learner, _ = prepare(VertexExpWeights(), SIMPLEX, losses, 1000, 0)
        return learner.problem.reach * learner.scale

    losses = np.tile([0.0, 1, 2], (1000, 1))
    losses[7, 2] = 5000
    assert [reach(losses), reach(losses + 100), reach(losses - 1)] == pytest.approx([2, 2, 1])
    assert reach(bandits.Corrupted(losses, 1)) == pytest.approx(2)
    assert reach(bandits.Stochastic()) == reach(bandits.Corrupted(bandits.Stochastic(), 1)) == 0


@pytest.mark.parametrize("loud_rounds", [1, 2])
def test_a_lone_outlier_is_no_leap(loud_rounds):
    losses = np.linspace(0.3, 0.7, 3) + 0.1 * np.random.default_rng(0).standard_normal((2000, 3))
    losses[1000 : 1000 + loud_rounds] = 100

    def later_actions(leap):
        learner, actions = VertexExpWeights().start(SIMPLEX, scale=100), []
        for t, row in enumerate(losses):
            if t == 500:
                learner.state = learner.state._replace(tuner=learner.state.tuner._replace(leap=leap))
            actions.append(learner.mean)
            learner.update(learner.act() @ row)
        return actions

    assert np.array_equal(later_actions(3.0), later_actions(np.inf)) == (loud_rounds == 1)


def test_the_fit_on_paths_does_not_run_away_without_noise():
    edges = [((i, j), (i + a, j + b)) for i in range(7) for j in range(7) for a, b in ((0, 1), (1, 0))]
    grid = Paths([edge for edge in edges if max(edge[1]) < 7], (0, 0), (6, 6))
    losses = np.where(np.arange(20_000)[:, None] < 6000, 1e-4, -1.0) * np.eye(grid.ambient_dim)[0]

    def steepest(wild):
        learners = [Changed("fit", wild=wild) for _ in range(40)]
        for seed, learner in enumerate(learners):
            simulate(learner, grid, losses, seed=seed)
        return max(np.abs(learner.started.state.estimator.slope).max() for learner in learners)

    assert steepest(2.0) < 10 and steepest(np.inf) > 100  # the true slope is 1
