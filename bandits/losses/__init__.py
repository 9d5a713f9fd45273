"""Every loss sequence. Study files and the command know those that are listed here."""

from bandits.losses.clicks import Clicks
from bandits.losses.convex.custom import CustomLoss
from bandits.losses.convex.portfolio import Portfolio, PriceFile
from bandits.losses.convex.supervised import AbsoluteLoss, ExampleFile, LogisticLoss, LogLoss, SquaredLoss
from bandits.losses.linear.adversaries import AdaptiveAdversary, Adversary
from bandits.losses.linear.corrupted import Corrupted
from bandits.losses.linear.experts import Experts
from bandits.losses.linear.generated import Drifting, Hard, Jumping, Stochastic, Switching
from bandits.losses.linear.labels import WrongLabels
from bandits.losses.linear.piecewise import Piecewise
from bandits.losses.linear.stored import LossArray, LossFile
from bandits.losses.linear.traffic import Traffic

__all__ = [
    "AbsoluteLoss",
    "AdaptiveAdversary",
    "Adversary",
    "Clicks",
    "Corrupted",
    "CustomLoss",
    "Drifting",
    "ExampleFile",
    "Experts",
    "Hard",
    "Jumping",
    "LogLoss",
    "LogisticLoss",
    "LossArray",
    "LossFile",
    "Piecewise",
    "Portfolio",
    "PriceFile",
    "SquaredLoss",
    "Stochastic",
    "Switching",
    "Traffic",
    "WrongLabels",
]
