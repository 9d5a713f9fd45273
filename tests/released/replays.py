"""Short seeded runs, whose figures `replays.json` holds for each revision.

After raising a revision or adding a run, `python -m tests.released.replays` adds the missing figures. It
never changes one. The runs are short, because a chain can magnify a difference in the last bit, and they
share a few bodies, because each new kind of state is another compilation.
"""

import json
import warnings
from pathlib import Path

import numpy as np

import bandits
import geometry
import samplers

FIGURES = Path(__file__).with_name("replays.json")
SAMPLE_REVISION = 2  # `samplers.sample` has none of its own
ROUNDS, SEED = 60, 7

_rng = np.random.default_rng(0)
TABLE = _rng.random((ROUNDS, 3)) * [1, 0.7, 0.9]
SIGNED = TABLE - 0.5
# No two sides or facets are alike, so that rounding errors break no ties.
BOX = geometry.Box([-1, -0.5, -2], [1, 0.5, 2])
SIMPLEX, BALL = geometry.Simplex(3), geometry.Ball([0, 0, 0], 2)
# From vertices, since the order of those that are found from inequalities depends on the processor.
POLYTOPE = geometry.Polytope.from_vertices(
    [
        [1.1, -0.7, -0.5],
        [0.9, -0.8, 0.9],
        [0.5, 1.2, -0.3],
        [-1, -0.7, -0.4],
        [-1.2, 2, -0.2],
        [-1.2, -0.9, 1.6],
    ]
)
# The sparse walk would break ties at a vertex where more than three facets meet.
FACETS = geometry.Polytope(
    [[-1, 0.1, 0], [0, -1, 0.05], [-0.07, 0, -1], [1, 2, 3], [3, 1, 0.5]], [1, 0.7, 0.4, 2, 2.5]
)
ARMS = geometry.ChangingArms(_rng.normal(size=(ROUNDS, 4, 3)))
SUBSETS = geometry.Subsets(3, 2)
ROUTES = geometry.Paths([(0, 1), (1, 2), (0, 2)], 0, 2)
RATES = {"eta": 0.05, "gamma": 0.2}
LAZY = RATES | {"refresh": 0.002}  # several refreshes in so short a run
CLOUD = {"particles": 16, "steps": 2}
LATE = {"delay": bandits.UniformDelay(0, 5)}
REPLAYED = set()  # the learners' classes


def replay_of(algorithm, body=BOX, losses=SIGNED, **options):
    REPLAYED.add(type(algorithm))

    def figures():
        run = bandits.simulate(algorithm, body, losses, ROUNDS, SEED, record=True, **options)
        bounds = [] if run.bound is None else [run.bound]
        return [run.regret[-1], run.expected_regret[-1], *run.actions.mean(axis=0), *bounds]

    return algorithm.revision, figures


def _sample_by(method, body=FACETS):
    def figures():
        counts = {} if method == "exact" else {"steps": 2, "warmup": 4}
        draws = samplers.sample(body, [1, -2, 0.5], 3, 16, method, SEED, **counts)
        return [*draws.points.mean(axis=(0, 1)), *draws.points[-1, -1]]

    return SAMPLE_REVISION, figures


#: For each name, the revision and the function that makes the figures.
REPLAYS = {
    "ew": replay_of(bandits.ExpWeights()),
    "ew, given rates": replay_of(bandits.ExpWeights(**RATES)),
    "ew, simplex": replay_of(bandits.ExpWeights(**RATES), SIMPLEX, TABLE),
    "ew, ball": replay_of(bandits.ExpWeights(**RATES), BALL),
    "ew, lazy": replay_of(bandits.ExpWeights(**LAZY)),
    "ew, delayed": replay_of(bandits.ExpWeights(**RATES), **LATE),
    "ew, lazy and delayed": replay_of(bandits.ExpWeights(**LAZY), **LATE),
    "ew, discounted": replay_of(bandits.ExpWeights(**RATES, discount=0.9)),
    "ew, noisy": replay_of(bandits.ExpWeights(**RATES), observation=bandits.GaussianNoise(0.1)),
    "ew, coordinate": replay_of(bandits.ExpWeights("coordinate", **CLOUD, **RATES), POLYTOPE),
    "ew, hit-and-run": replay_of(bandits.ExpWeights("hit-and-run", **CLOUD, **RATES), POLYTOPE),
    "ew, lazy walk": replay_of(bandits.ExpWeights("coordinate", **CLOUD, **LAZY), POLYTOPE),
    "mean-play": replay_of(bandits.MeanPlay()),
    "mean-play, given rates": replay_of(bandits.MeanPlay(**RATES)),
    "mean-play, lazy": replay_of(bandits.MeanPlay(**LAZY)),
    "mean-play, delayed": replay_of(bandits.MeanPlay(**RATES), **LATE),
    "mean-play, discounted": replay_of(bandits.MeanPlay(**RATES, discount=0.9)),
    "mean-play, coordinate": replay_of(bandits.MeanPlay("coordinate", **CLOUD, **RATES), POLYTOPE),
    "adaptive-ew": replay_of(bandits.AdaptiveExpWeights()),
    "vertex-ew": replay_of(bandits.VertexExpWeights()),
    "vertex-ew, delayed": replay_of(bandits.VertexExpWeights(), **LATE),
    "vertex-ew, discounted": replay_of(bandits.VertexExpWeights(discount=0.9)),
    "vertex-ew, coordinate": replay_of(bandits.VertexExpWeights("coordinate", **CLOUD), POLYTOPE),
    "vertex-ew, routes": replay_of(bandits.VertexExpWeights(), ROUTES, TABLE),
    "scrible": replay_of(bandits.Scrible()),
    "ball-md": replay_of(bandits.BallMirrorDescent(), BALL),
    "cube-md": replay_of(bandits.CubeMirrorDescent()),
    "exp2": replay_of(bandits.Exp2(**RATES)),
    "exp3": replay_of(bandits.Exp3(), SIMPLEX, TABLE),
    "exp3-ix": replay_of(bandits.Exp3IX(), SIMPLEX, TABLE),
    "tsallis-inf": replay_of(bandits.TsallisINF(), SIMPLEX, TABLE),
    "lin-ucb": replay_of(bandits.LinUCB(), ARMS),
    "lin-ucb, window": replay_of(bandits.LinUCB(window=10), ARMS),
    "thompson": replay_of(bandits.LinearThompson()),
    "thompson, discounted and delayed": replay_of(bandits.LinearThompson(discount=0.9), **LATE),
    "square-cb": replay_of(bandits.SquareCB(), ARMS),
    "lin-exp3": replay_of(bandits.LinExp3(), ARMS),
    "tracking-thompson": replay_of(bandits.TrackingThompson()),
    "logistic-thompson, gaussian": replay_of(
        bandits.LogisticThompson(sampler="gaussian"), ARMS, bandits.Clicks(SIGNED)
    ),
    "comb-ucb": replay_of(bandits.CombUCB(), SUBSETS, TABLE),
    "semi-bandit-md": replay_of(bandits.SemiBanditMirrorDescent(), SUBSETS, TABLE),
    "restart": replay_of(bandits.Restart(bandits.ExpWeights(**RATES), every=25)),
    "bold": replay_of(bandits.Bold(bandits.ExpWeights(**RATES)), **LATE),
    "continuous-ew": replay_of(bandits.ContinuousExpWeights()),
    "continuous-ew, coordinate": replay_of(
        bandits.ContinuousExpWeights(sampler="coordinate", **CLOUD), POLYTOPE
    ),
    "hedge": replay_of(bandits.Hedge(play="sample"), SIMPLEX, TABLE),
    "eg": replay_of(bandits.ExponentiatedGradient(), SIMPLEX, TABLE),
    "eg-pm": replay_of(bandits.ExponentiatedGradientPM(), geometry.CrossPolytope(3)),
    "iprod": replay_of(bandits.IProd(), SIMPLEX, TABLE),
    "squint": replay_of(bandits.Squint(), SIMPLEX, TABLE),
    "coin-betting": replay_of(bandits.CoinBetting(), SIMPLEX, TABLE),
    "kt": replay_of(
        bandits.KrichevskyTrofimov(), geometry.Box([0], [1]), bandits.LogLoss(TABLE[:, 0].round())
    ),
    "gd": replay_of(bandits.GradientDescent()),
    "mirror-descent": replay_of(
        bandits.MirrorDescent(family="bernoulli"), geometry.Box([0, 0, 0], [1, 1, 1])
    ),
    "gaussian-ew": replay_of(bandits.GaussianExpWeights(eta=2, update="lazy")),
    "strongly-convex-gd": replay_of(
        bandits.StronglyConvexGD(), BOX, bandits.SquaredLoss(TABLE, TABLE[:, 0], ridge=0.5)
    ),
    "ons": replay_of(bandits.OnlineNewtonStep(), SIMPLEX, bandits.Portfolio(0.5 + TABLE)),
    "portfolio-ons": replay_of(bandits.PortfolioONS(), SIMPLEX, bandits.Portfolio(0.5 + TABLE)),
    "metagrad": replay_of(bandits.MetaGrad()),
    # Particles move along eigenvectors, whose signs depend on the processor.
    "convex-ew, gaussian": replay_of(
        bandits.ConvexExpWeights(samplers.Gaussian(0, 0.1), play="mixture", sampler="gaussian"),
        BALL,
        bandits.LogisticLoss(SIGNED, TABLE[:, 0] > 0.4),
    ),
    "convex-ew, counts": replay_of(
        bandits.ConvexExpWeights(), geometry.Box([0], [1]), bandits.LogLoss(TABLE[:, 0].round())
    ),
    "ew, dirichlet": replay_of(bandits.ExpWeights(**RATES, prior=samplers.Dirichlet(0.5))),
    "ew, gaussian": replay_of(bandits.ExpWeights(**RATES, prior=samplers.Gaussian(0, 0.5))),
    "sample, box": _sample_by("exact", BOX),
    "sample, simplex": _sample_by("exact", SIMPLEX),
    "sample, ball": _sample_by("exact", BALL),
    **{
        f"sample, {walk}": _sample_by(walk)
        for walk in ("coordinate", "reflective-hmc", "sparse", "hit-and-run", "ball-walk", "dikin")
    },
}


def replay(name):
    with warnings.catch_warnings(action="ignore"):  # of short horizons and small clouds
        return REPLAYS[name][1]()


def add_missing_figures():
    known = json.loads(FIGURES.read_text()) if FIGURES.exists() else {}
    for name, (revision, _) in REPLAYS.items():
        if str(revision) not in known.setdefault(name, {}):
            known[name][str(revision)] = [float(f"{figure:.10g}") for figure in replay(name)]
            print("added", name)
    lines = (f" {json.dumps(name)}: {json.dumps(figures)}" for name, figures in known.items())
    FIGURES.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    add_missing_figures()
