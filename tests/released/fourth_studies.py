"""The studies that release 0.3.0 saved in `folders/`. Neither may be changed."""

import numpy as np

import bandits
import geometry
import samplers

SQUARE = geometry.Box([-1, -1], [1, 1])
TABLE = np.arange(24.0).reshape(12, 2) % 7 / 8 - 0.25


def priors(out):
    learners = [
        {"name": "ew", "prior": "dirichlet", "grid": {"alpha": [0.1, 0.5]}},
        "mean-play:prior=gaussian:0,0.25",
    ]
    study = {"body": "cube:2", "losses": "stochastic", "learners": learners}
    return bandits.run_study(study, out, horizons=12, seeds=1, workers=1)


def convex(out):
    learners = [bandits.ConvexExpWeights(samplers.Gaussian(0, [1, 2]), play="mixture"), bandits.MetaGrad()]
    losses = bandits.LogisticLoss(TABLE, np.resize([1, -1], 12))
    return bandits.compare(learners, SQUARE, losses, 12, 1, out=out, workers=1)


def clicks(out):
    losses = bandits.Clicks(bandits.Stochastic())
    return bandits.compare(bandits.LogisticThompson(), SQUARE, losses, 12, 1, out=out, workers=1)


STUDIES = {"priors": priors, "convex": convex, "clicks": clicks}
