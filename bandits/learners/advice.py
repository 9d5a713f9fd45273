"""The learners that an error suggests when another cannot play a discrete set."""

from bandits.core.advice import learners_for
from bandits.feedback.observing import is_zero_one
from geometry import ActionSet
from geometry.sets.binary import BinarySet


@learners_for.register
def _learners_for_set(actions: ActionSet, refused: str) -> str:
    listed = actions.count <= actions.most_listed
    names = ["VertexExpWeights", "LinearThompson"] + ["Exp2"] * (listed or actions.diagram() is not None)
    names += ["Exp3", "TsallisINF", "LinUCB", "Hedge"] * listed + ["GradientDescent"]
    semi = ["CombUCB"] * is_zero_one(actions) + ["SemiBanditMirrorDescent"] * isinstance(actions, BinarySet)
    groups = (", ".join(name for name in group if name != refused) for group in (names, semi))
    return ", and with semi-bandit feedback ".join(filter(None, groups))
