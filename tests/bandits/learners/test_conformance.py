"""What every learner promises. A new `Algorithm` that `bandits` exports is covered without being listed."""

import dataclasses
import functools
import inspect
import pickle

import numpy as np
import pytest

import bandits
from bandits.core.simulation import prepare
from geometry import Ball, Box, CrossPolytope, Matchings, Paths, Polytope, Simplex, Subsets

pytestmark = pytest.mark.filterwarnings("ignore:the horizon 200 is short")

ROUNDS = 200
EXPORTED = [
    kind
    for kind in vars(bandits).values()
    if isinstance(kind, type) and issubclass(kind, bandits.Algorithm) and not inspect.isabstract(kind)
]
VARIANTS = {
    "lazy-ew": bandits.ExpWeights(refresh=0.05),
    "lazy-mean-play": bandits.MeanPlay(refresh=0.05),
    "hedge-sample": bandits.Hedge(play="sample", update="greedy", schedule="decreasing"),
    "continuous-ew-sample": bandits.ContinuousExpWeights(play="sample"),
    "convex-ew-sample": bandits.ConvexExpWeights(play="sample", particles=32),
    "kt-sample": bandits.KrichevskyTrofimov(play="sample"),
    "gd-lazy": bandits.GradientDescent(update="lazy", schedule="decreasing"),
    "poisson": bandits.MirrorDescent(family="poisson"),
    "bernoulli-ftrl": bandits.MirrorDescent(family="bernoulli", update="lazy"),
    "ons-lazy": bandits.OnlineNewtonStep(update="lazy"),
    "iprod-continuous": bandits.IProd(rates="continuous"),
    "squint-sample": bandits.Squint(play="sample"),
}
ALGORITHMS = {kind.name: kind() for kind in EXPORTED} | VARIANTS
every_algorithm = pytest.mark.parametrize("name", ALGORITHMS)

# A body, and how a table of numbers in [0, 1] with three columns becomes losses on it.
_SIMPLEX, _BOX = Simplex(3), Box([0, 0, 0.25], [1, 1, 0.5])
_FLAT = Polytope(np.vstack([-np.eye(3), [1, 1, 0]]), [0, 0, 0, 0.7], [[1, 2, 3]], [1.5])
SETTINGS = [
    (_BOX, lambda table: table - 0.5),
    (_SIMPLEX, lambda table: table),
    (Ball([100, -200, 300], 2), lambda table: table - 0.5),
    (CrossPolytope(3, 2.0), lambda table: table - 0.5),
    (_FLAT, lambda table: table - 0.5),
    (_SIMPLEX, lambda table: bandits.Portfolio(0.5 + table)),
    (_FLAT, lambda table: bandits.SquaredLoss(table, table[:, 0], ridge=0.5)),
    (Box([0], [1]), lambda table: bandits.LogLoss(table[:, 0].round())),
]
# For semi-bandit learners alone: each kind of set costs a learner a compilation.
ZERO_ONE_SETTINGS = [
    (Subsets(3, 2), lambda table: table),
    (Paths([(0, 1), (1, 2), (0, 2)], 0, 2), lambda table: table - 0.5),
    (Matchings(1, 3), lambda table: -table),
]
CLICK_SETTINGS = [(body, lambda table: bandits.Clicks(4 * table - 2)) for body, _ in SETTINGS[:5]]
DETERMINISTIC = (bandits.LinUCB, bandits.CombUCB)
TABLE = np.random.default_rng(0).random((ROUNDS, 3))


@functools.cache
def accepted(name):
    """The settings that the learner does not refuse."""
    found = []
    settings = CLICK_SETTINGS if isinstance(ALGORITHMS[name], bandits.LogisticThompson) else SETTINGS
    for body, losses in ZERO_ONE_SETTINGS if ALGORITHMS[name].feedback == "semi-bandit" else settings:
        try:
            prepare(ALGORITHMS[name], body, losses(TABLE), None, 0)
        except ValueError:
            continue
        found.append((body, losses))
    assert found, "no setting exercises this learner"
    return found


def actions_of(name, body, losses, seed=0):
    return bandits.simulate(ALGORITHMS[name], body, losses, seed=seed, record=True).actions


def own_loop(learner, stream, start, stop):
    actions = []
    for row in stream.rows(start, stop):
        actions.append(learner.act())
        loss, gradient = stream.reveal(row, actions[-1])
        told = {"bandit": loss, "semi-bandit": gradient * actions[-1], "full": gradient}
        if hasattr(learner, "observe"):
            learner.observe(row[:-1], row[-1])
        else:
            learner.update(told[learner.problem.feedback])
    return np.array(actions)


def test_the_suite_finds_both_families_under_distinct_names():
    assert {bandits.ExpWeights, bandits.Hedge} <= set(EXPORTED)
    assert len(ALGORITHMS) == len(EXPORTED) + len(VARIANTS)


@every_algorithm
def test_the_description_is_frozen_plain_data(name):
    algorithm = ALGORITHMS[name]
    assert (
        pickle.loads(pickle.dumps(algorithm)) == type(algorithm)(**dataclasses.asdict(algorithm)) == algorithm
    )
    assert ">>>" in algorithm.__doc__
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(algorithm, dataclasses.fields(algorithm)[0].name, None)


@every_algorithm
def test_actions_stay_in_the_body_and_regret_under_the_bound(name):
    for body, losses in accepted(name):
        run = bandits.simulate(ALGORITHMS[name], body, losses(TABLE), record=True)
        assert body.contains(run.actions).all()
        assert run.bound is None or run.expected_regret[-1] <= run.bound + 1e-9


@every_algorithm
def test_a_seed_repeats_and_only_a_random_learner_depends_on_it(name):
    body, losses = accepted(name)[0]
    first, again, other = (actions_of(name, body, losses(TABLE), seed) for seed in (5, 5, 6))
    np.testing.assert_array_equal(first, again)
    explores = ALGORITHMS[name].feedback != "full" and not isinstance(ALGORITHMS[name], DETERMINISTIC)
    has_particles = isinstance(ALGORITHMS[name], bandits.ConvexExpWeights)
    is_random = explores or has_particles or getattr(ALGORITHMS[name], "play", "") == "sample"
    assert np.array_equal(first, other) != is_random


@every_algorithm
def test_a_pickled_learner_resumes_on_the_compiled_loops_trajectory(name):
    for body, losses in accepted(name):
        learner, stream = prepare(ALGORITHMS[name], body, losses(TABLE), None, 0)
        parts = [own_loop(learner, stream, 0, 70)]
        learner = pickle.loads(pickle.dumps(learner))
        parts.append(own_loop(learner, stream, 70, 140))
        learner.act()  # also in the middle of a round
        parts.append(own_loop(pickle.loads(pickle.dumps(learner)), stream, 140, ROUNDS))
        np.testing.assert_array_equal(np.vstack(parts), actions_of(name, body, losses(TABLE)))


@every_algorithm
def test_no_look_ahead(name):
    """Reordering the later rounds keeps the range of the losses, which a learner may know."""
    body, losses = accepted(name)[0]
    reordered = np.vstack([TABLE[:20], TABLE[:19:-1]])
    original, changed = (actions_of(name, body, losses(table)) for table in (TABLE, reordered))
    np.testing.assert_array_equal(original[:21], changed[:21])
    assert not np.array_equal(original, changed)


@every_algorithm
def test_a_refused_update_changes_nothing(name):
    body, losses = accepted(name)[0]
    learner, stream = prepare(ALGORITHMS[name], body, losses(TABLE), None, 0)
    before = own_loop(learner, stream, 0, 50)
    learner.act()
    ones = 1.0 if ALGORITHMS[name].feedback == "bandit" else np.ones(body.ambient_dim)
    for feedback in (np.nan * ones, -np.inf * ones, 1e9 * ones, np.zeros(7), "text", None):
        with pytest.raises(ValueError, match="loss|gradient"):
            learner.update(feedback)
    assert learner.rounds == 50
    actions = np.vstack([before, own_loop(learner, stream, 50, ROUNDS)])
    np.testing.assert_array_equal(actions, actions_of(name, body, losses(TABLE)))


@every_algorithm
@pytest.mark.slow
def test_a_million_one_sided_rounds_overflow_nothing(name):
    body, losses = accepted(name)[0]
    table = np.tile([1.0, 0.0, 0.75], (10**6, 1))
    run = bandits.simulate(ALGORITHMS[name], body, losses(table), record=True)
    assert body.contains(run.actions).all()
    assert np.isfinite(run.regret).all()
    assert run.bound is None or run.expected_regret[-1] <= run.bound + 1e-6


@pytest.mark.parametrize("name", [name for name in ALGORITHMS if ALGORITHMS[name].feedback == "full"])
def test_looking_at_the_posterior_shows_the_mean_and_disturbs_nothing(name):
    body, losses = accepted(name)[-1]
    learner, stream = prepare(ALGORITHMS[name], body, losses(TABLE), None, 0)
    actions = []
    for t in range(20):
        np.testing.assert_array_equal(learner.posterior.mean, learner.mean)
        actions.extend(own_loop(learner, stream, t, t + 1))
    np.testing.assert_array_equal(actions, actions_of(name, body, losses(TABLE))[:20])
