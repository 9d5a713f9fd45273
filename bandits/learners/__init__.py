"""Every learner. Study files and the command know those that are listed here."""

from bandits.learners import advice  # noqa: F401  (it registers itself)
from bandits.learners.baselines.exp3 import Exp3, Exp3IX
from bandits.learners.baselines.finite import Exp2
from bandits.learners.baselines.lin_ucb import LinUCB
from bandits.learners.baselines.mirror_descent import BallMirrorDescent, CubeMirrorDescent
from bandits.learners.baselines.scrible import Scrible
from bandits.learners.baselines.thompson import LinearThompson
from bandits.learners.baselines.tsallis import TsallisINF
from bandits.learners.contextual.lin_exp3 import LinExp3
from bandits.learners.contextual.square_cb import SquareCB
from bandits.learners.exp_weights.adaptive import AdaptiveExpWeights
from bandits.learners.exp_weights.paper_learner import ExpWeights, MeanPlay
from bandits.learners.exp_weights.vertex import VertexExpWeights
from bandits.learners.full_information.continuous import ContinuousExpWeights
from bandits.learners.full_information.convex.exp_weights import ConvexExpWeights
from bandits.learners.full_information.experts.coin_betting import CoinBetting
from bandits.learners.full_information.experts.corners import ExponentiatedGradient, ExponentiatedGradientPM
from bandits.learners.full_information.experts.discrete import Hedge
from bandits.learners.full_information.experts.iprod import IProd
from bandits.learners.full_information.experts.squint import Squint
from bandits.learners.full_information.gradient.families import ExponentialFamily
from bandits.learners.full_information.gradient.gradient_descent import GradientDescent, StronglyConvexGD
from bandits.learners.full_information.gradient.metagrad import MetaGrad
from bandits.learners.full_information.gradient.mirror_descent import MirrorDescent
from bandits.learners.full_information.gradient.quadratic import (
    GaussianExpWeights,
    OnlineNewtonStep,
    PortfolioONS,
)
from bandits.learners.full_information.krichevsky_trofimov import KrichevskyTrofimov
from bandits.learners.logistic.thompson import LogisticThompson
from bandits.learners.semi_bandit.comb_ucb import CombUCB
from bandits.learners.semi_bandit.mirror_descent import SemiBanditMirrorDescent
from bandits.learners.tracking.thompson import TrackingThompson

__all__ = [
    "AdaptiveExpWeights",
    "BallMirrorDescent",
    "CoinBetting",
    "CombUCB",
    "ContinuousExpWeights",
    "ConvexExpWeights",
    "CubeMirrorDescent",
    "Exp2",
    "Exp3",
    "Exp3IX",
    "ExpWeights",
    "ExponentialFamily",
    "ExponentiatedGradient",
    "ExponentiatedGradientPM",
    "GaussianExpWeights",
    "GradientDescent",
    "Hedge",
    "IProd",
    "KrichevskyTrofimov",
    "LinExp3",
    "LinUCB",
    "LinearThompson",
    "LogisticThompson",
    "MeanPlay",
    "MetaGrad",
    "MirrorDescent",
    "OnlineNewtonStep",
    "PortfolioONS",
    "Scrible",
    "SemiBanditMirrorDescent",
    "SquareCB",
    "Squint",
    "StronglyConvexGD",
    "TrackingThompson",
    "TsallisINF",
    "VertexExpWeights",
]
