"""The README's animation: two walks and mean-play on a polygon."""

import bandits
import geometry
from experiments.reporting import Workspace

POLYGON = [[-1.0, -0.7], [0.3, -1.0], [1.1, -0.2], [0.8, 0.8], [-0.2, 1.1], [-1.0, 0.4]]


def animation(space: Workspace) -> None:
    learners = {
        "hit-and-run": bandits.ExpWeights("hit-and-run"),
        "ball walk": bandits.ExpWeights("ball-walk"),
        "mean-play": bandits.MeanPlay("hit-and-run"),
    }
    body, losses = geometry.Polytope.from_vertices(POLYGON), bandits.Stochastic(direction=[-1, -0.8])
    horizon, rounds = (200, [0, 200]) if space.tiny else (3000, None)
    bandits.plot_posterior(
        learners, body, losses, horizon, rounds=rounds, path=space.figures / "posteriors.gif"
    )
