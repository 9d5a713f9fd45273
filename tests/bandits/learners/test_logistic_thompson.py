"""Logistic Thompson sampling, against the exact posterior on a grid in two dimensions."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit, log_expit, softmax

import bandits
from bandits import Clicks, LogisticThompson, Piecewise, simulate
from bandits.losses.starting import start_losses
from geometry import Arms, Ball, Box, ChangingArms, Subsets
from samplers import Density, Dirichlet, Gaussian, MixingWarning

POINTS = np.array([[1.0, 0.2], [0.6, 0.9], [-0.3, 1.0], [0.1, -0.7]])
ARMS, G, PRIOR = Arms(POINTS), np.array([-0.8, -0.6]), Gaussian([0.5, 0.0], [[4.0, 1.0], [1.0, 2.0]])
GRID = np.stack(np.meshgrid(*2 * [np.linspace(-9, 9, 121) + 0.0137]), axis=-1).reshape(-1, 2)
BEST = (GRID @ POINTS.T).argmin(axis=1)


def log_posterior(points, actions=np.empty((0, 2)), losses=()):  # noqa: B008
    offsets = points - PRIOR.mean
    prior = -(offsets @ np.linalg.inv(PRIOR.covariance) * offsets).sum(axis=1) / 2
    return prior + log_expit(points @ actions.T * (2 * np.array(losses) - 1)).sum(axis=1)


def own_loop(learner, rounds, chance=lambda action: expit(action @ G), seed=0):
    rng, actions, losses = np.random.default_rng(seed), [], []
    for _ in range(rounds):
        actions.append(learner.act())
        losses.append(rng.random() < chance(actions[-1]))
        learner.update(losses[-1])
    return np.array(actions), np.array(losses, float)


def metropolis(points, target, rng):
    for _ in range(12):
        proposed = points + rng.normal(size=points.shape) * points.std(axis=0)
        gains = target.log_density(proposed) - target.log_density(points)
        points = np.where((gains > np.log(rng.random(len(points))))[:, None], proposed, points)
    return points


@pytest.mark.parametrize(("sampler", "particles"), [("auto", 4096), ("gaussian", None), (metropolis, 4096)])
def test_the_posterior_and_the_chance_of_each_arm_are_those_on_the_grid(sampler, particles):
    """Particles count for about a quarter of their number, and the filter is allowed as much error."""
    learner = LogisticThompson(PRIOR, sampler=sampler, particles=particles).start(ARMS, delay=1)
    actions, losses = own_loop(learner, 60)
    weights = softmax(log_posterior(GRID, actions, losses))
    mean, covariance = weights @ GRID, np.cov(GRID.T, aweights=weights, bias=True)
    error, deviations = 4 / np.sqrt(1024), np.sqrt(covariance.diagonal())
    assert np.all(abs(learner.posterior.mean - mean) < error * deviations)
    assert np.all(abs(learner.posterior.covariance - covariance) < 1.5 * error * np.outer(*2 * [deviations]))
    assert np.any(abs(softmax(log_posterior(GRID, actions, 1 - losses)) @ GRID - mean) > error * deviations)

    played = np.array([learner.act() for _ in range(4000)])  # with no further loss
    shares = (played[:, None] == POINTS).all(axis=2).mean(axis=0)
    assert abs(shares - np.bincount(BEST, weights, 4)).max() < error / 2 < 1 - shares.max()


def test_the_regret_is_that_of_exact_thompson_sampling_and_mean_play_differs():
    rounds, seeds, rng = 150, 150, np.random.default_rng(0)
    coarse, chances = GRID.reshape(121, 121, 2)[::3, ::3].reshape(-1, 2), expit(POINTS @ G)
    scores, logs, exact = coarse @ POINTS.T, np.tile(log_posterior(coarse), (seeds, 1)), np.zeros(seeds)
    likelihoods = log_expit([-scores.T, scores.T])
    for _ in range(rounds):
        drawn = (softmax(logs, axis=1).cumsum(axis=1)[:, :-1] < rng.random((seeds, 1))).sum(axis=1)
        arms = scores[drawn].argmin(axis=1)
        logs += likelihoods[(rng.random(seeds) < chances[arms]).astype(int), arms]
        exact += chances[arms] - chances.min()

    def distance(play):
        algorithm, losses = LogisticThompson(PRIOR, play), Clicks(Piecewise(G))
        ours = np.array([simulate(algorithm, ARMS, losses, rounds, seed).regret[-1] for seed in range(seeds)])
        return abs(ours.mean() - exact.mean()) / np.sqrt((ours.var() + exact.var()) / seeds)

    assert distance("sample") < 3 < distance("mean")


def test_a_function_is_given_the_log_density_and_its_gradient():
    seen = []

    def step(points, target, rng):
        seen.append((target, points))
        return metropolis(points, target, rng)

    learner = LogisticThompson(PRIOR, sampler=step).start(ARMS)
    actions, losses = own_loop(learner, 100)
    target, points = seen[-1]
    errors = [
        np.ptp(target.log_density(points) - log_posterior(points, actions[:t], losses[:t]))
        for t in range(101)
    ]
    assert min(errors) < 1e-4 and len(seen) < 30
    slopes = (target.log_density(points + [1e-3, 0]) - target.log_density(points - [1e-3, 0])) / 2e-3
    np.testing.assert_allclose(target.gradient(points)[:, 0], slopes, atol=1e-2)


def test_a_function_that_moves_nothing_draws_a_warning():
    with pytest.warns(MixingWarning, match="frozen"):
        simulate(LogisticThompson(sampler=lambda points, *_: points), ARMS, Clicks(Piecewise(G)), 2000)


def test_a_density_serves_as_the_prior():
    learner = LogisticThompson(Density(log_posterior), particles=1024).start(ARMS)
    weights = softmax(log_posterior(GRID, *own_loop(learner, 30)))
    deviations = np.sqrt(np.cov(GRID.T, aweights=weights, bias=True).diagonal())
    assert np.all(abs(learner.posterior.mean - weights @ GRID) < 4 * deviations / np.sqrt(256))


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 99), st.lists(st.integers(-8, 8), min_size=3, max_size=3))
def test_the_default_prior_on_the_logits_does_not_depend_on_the_features(seed, powers):
    rng = np.random.default_rng(seed)
    rows, mixing = (
        rng.normal(size=(50, 4, 3)) * [1, 1, 0] + [0, 0, 1],
        rng.normal(size=(3, 3)) * 10.0 ** np.array(powers),
    )

    def of_logits(arms):
        return (
            arms[0]
            @ LogisticThompson(sampler="gaussian").start(ChangingArms(arms)).posterior.covariance
            @ arms[0].T
        )

    np.testing.assert_allclose(of_logits(rows @ mixing), of_logits(rows), rtol=1e-6)
    assert of_logits(rows).diagonal().mean() == pytest.approx(2 * 2.5**2, rel=0.5)


def new_arms(t, rng):
    return np.column_stack([rng.normal(size=(6, 2)), np.ones(6)])


@pytest.mark.parametrize(
    ("body", "delay"),
    [
        (Box([-1] * 3, [1] * 3), None),
        (Ball([0, 0, 0], 1), 300),
        (Subsets(3, 2), None),
        (ChangingArms(new_arms), 20),
    ],
)
def test_it_learns_on_bodies_sets_and_changing_arms_and_from_late_clicks(body, delay):
    run = simulate(LogisticThompson(), body, Clicks(Piecewise([1, -1, 0.5])), 6000, delay=delay)
    first, whole = run.regret[run.rounds == 600][0], run.regret[-1]
    assert whole < 3.3 * first and run.bound is None  # √10 times; a learner that stalls has 10


def test_on_changing_arms_the_users_loop_is_the_compiled_one():
    arms, losses = ChangingArms(new_arms), Clicks(Piecewise([1, -1, 0.5]))
    run = simulate(LogisticThompson(), arms, losses, 600, record=True, delay=20)
    rows = start_losses(losses, arms, 600, 0).rows(0, 600)
    told, learner = (
        (rows[:, :-1] * run.actions).sum(axis=1) > rows[:, -1],
        LogisticThompson().start(arms, 600, delay=20),
    )
    for t, offered in enumerate(arms.rounds(600)):
        np.testing.assert_array_equal(offered[learner.act(offered)], run.actions[t])
        if t >= 20:
            learner.update(told[t - 20], round=t - 20)
    learner.act(np.tile(offered, (9, 1)))  # more arms than it has met


@pytest.mark.parametrize("delay", [0, 400])
@pytest.mark.parametrize("sampler", ["auto", "gaussian"])
def test_it_names_labels_and_the_users_loop_is_the_compiled_one(sampler, delay):
    rng = np.random.default_rng(0)
    labels = rng.integers(3, size=1200)
    arms, losses = bandits.classification(
        rng.normal(size=(1200, 2)) + 5 * np.eye(3, 2)[labels], labels, shuffle=False
    )
    algorithm = LogisticThompson(sampler=sampler)
    run = simulate(algorithm, arms, losses, record=True, delay=delay)
    assert (run.actions.argmax(axis=1) != labels)[-300:].mean() < 0.05
    learner, named = algorithm.start(arms, delay=delay), []
    for t, offered in enumerate(arms.rounds(1200)):
        named.append(learner.act(offered))
        if t % 250 == 7:
            assert learner.posterior.covariance.shape == (9, 9)
            learner = pickle.loads(pickle.dumps(learner))
        if t >= delay:
            learner.update(named[t - delay] != labels[t - delay], round=t - delay)
    np.testing.assert_array_equal(named, run.actions.argmax(axis=1))


def test_rare_clicks_about_the_origin_need_an_intercept():
    square, truth = Box([-1, -1], [1, 1]), np.array([0.5, -0.5, 2.0])

    def chance(action):
        return expit(action @ truth[:2] + truth[2])

    with pytest.warns(UserWarning, match="intercept=True"):
        own_loop(LogisticThompson().start(square), 1100, chance)
    learner = LogisticThompson().start(square, intercept=True)
    assert (own_loop(learner, 1100, chance)[0][-200:] == [-1, 1]).all(axis=1).mean() > 0.9
    assert np.all(abs(learner.posterior.mean - truth) < 4 * np.sqrt(learner.posterior.covariance.diagonal()))


def test_a_loss_other_than_0_or_1_is_refused():
    learner = LogisticThompson().start(ARMS)
    own_loop(learner, 5)
    learner.act()
    for loss in (0.5, -1, 2):
        with pytest.raises(ValueError, match=f"0 .* or 1, but round 5, counted from 0, had {loss}"):
            learner.update(loss)
    learner.update(1)
    assert learner.rounds == 6


@pytest.mark.parametrize("delay", [0, 9])
def test_the_refusal_names_the_round_that_was_played(delay):
    losses = np.ones((400, 2))
    losses[321] = 0.25
    with pytest.raises(ValueError, match=r"round 321, counted from 0, had 0.25\. .* in Clicks"):
        simulate(LogisticThompson(), Arms(np.eye(2)), losses, delay=delay)


@pytest.mark.parametrize("delay", [0, 9])
def test_the_scale_changes_nothing(delay):
    losses = Clicks(Piecewise(G))
    runs = [simulate(LogisticThompson(), ARMS, losses, 200, scale=s, delay=delay) for s in (None, 3.3, 1e10)]
    assert len({run.regret[-1] for run in runs}) == 1


def test_a_density_that_is_cut_off_draws_a_warning_and_heavy_tails_do_not(recwarn):
    LogisticThompson(Density(lambda g: -np.log1p((g / 2.5) ** 2).sum(axis=1))).start(ARMS)
    assert not recwarn
    with pytest.warns(UserWarning, match=r"cut off at .* in g\[1\]"):
        LogisticThompson(Density(lambda g: -((g - [0, 300]) ** 2).sum(axis=1) / 200)).start(ARMS)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prior": Gaussian([0, 0, 0], 1)}, "mean has dimension 3, but g has 2"),
        ({"prior": Gaussian(0, np.eye(1))}, "covariance has dimension 1, but g has 2"),
        ({"prior": Density(lambda g: g @ np.ones(3))}, "dimension right. g has 2"),
        ({"prior": Density(lambda g: -(g[:, 2] ** 2))}, "dimension right. g has 2"),
        ({"prior": Dirichlet(0.5)}, "Gaussian or Density"),
        ({"play": "mixture"}, "play must be"),
        ({"sampler": "dikin"}, "sampler must be"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        LogisticThompson(**options).start(ARMS)
