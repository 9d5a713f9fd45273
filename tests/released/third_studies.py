"""The studies that release 0.2.0 saved in `folders/`. Neither may be changed."""

import numpy as np

import bandits
import geometry

SQUARE = geometry.Box([-1, -1], [1, 1])


def forgetting(out):
    learners = {
        "discounted": bandits.ExpWeights(discount=0.9, refresh=0.1),
        "mean-play": bandits.MeanPlay(),
        "adaptive": bandits.AdaptiveExpWeights(),
        "vertex": bandits.VertexExpWeights(),
        "restart": bandits.Restart(bandits.ExpWeights(), every=5),
        "window": bandits.LinUCB(window=5),
        "tracking": bandits.TrackingThompson(),
        "continuous": bandits.ContinuousExpWeights(),
    }
    losses = {"jumping": bandits.Jumping(1), "corrupted": bandits.Corrupted(bandits.Stochastic(), 2)}
    return bandits.compare(learners, SQUARE, losses, 12, 1, out=out, workers=1)


def changing_arms(out):
    arms = geometry.ChangingArms(np.arange(72.0).reshape(12, 3, 2) % 7 / 8 - 0.25)
    learners = [bandits.SquareCB(), bandits.LinExp3(), bandits.LinearThompson()]
    return bandits.compare(learners, arms, bandits.Stochastic(), 12, 1, out=out, workers=1)


def named(out):
    study = {
        "body": "simplex:3",
        "losses": "experts",
        "learners": [{"name": "ew", "grid": {"eta_factor": [1, 4]}}, "exp3-ix", "hedge:share=0.01"],
    }
    return bandits.run_study(study, out, horizons=12, seeds=1, workers=1)


STUDIES = {"forgetting": forgetting, "changing-arms": changing_arms, "named": named}
