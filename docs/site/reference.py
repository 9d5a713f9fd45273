"""The public names, and the pages of the reference that they go on."""

import importlib
import inspect
from collections.abc import Iterator
from typing import Any

MODULES = ("bandits", "geometry", "geometry.files", "samplers", "bandits.toolkit")

_LEARNERS = (
    "Hand one of these to `simulate`, or call its `start` for a loop of your own. T is the horizon, k the"
    " dimension of the body, and g̃ an estimate of the loss vector. A scaled loss is the loss divided by its"
    " largest size."
)
# A name goes on the page with the longest prefix of the module that defines it.
PAGES = {
    "Runs and studies": ("bandits", "Make one run with `simulate`, or many with `compare`."),
    "Your own loop": (
        "bandits.core.learner bandits.core.delayed",
        "Every built-in learner is an `Algorithm`. Its `start` returns a `Learner`, whose `act` and `update`"
        " you call in each round. Those of `ConvexExpWeights` and `LogisticThompson` also have a `posterior`,"
        " with its `mean` and `covariance`, and the `points` and `weights` of any particles.",
    ),
    "Bandit learners": ("bandits.learners", _LEARNERS),
    "Full-information learners": (
        "bandits.learners.full_information",
        "In round t, each of these plays wₜ and sees the gradient gₜ of the loss there. T is the horizon.",
    ),
    "Losses": (
        "bandits.losses",
        "What a learner plays against. With linear losses, the action w loses <w, gₜ> in round t.",
    ),
    "Noise and delay": ("bandits.feedback", "Give these to `simulate` as `observation=` and `delay=`."),
    "Plots": ("bandits.plots", "Figures of one run. Those of many runs are methods of `Study`."),
    "Bodies": ("geometry", "Convex sets of actions."),
    "Action sets": ("geometry.sets", "Finite sets of actions."),
    "Files": ("geometry.files", "Read a table, a polytope or a graph from a file."),
    "Samplers": ("samplers", "Draw from the density proportional to prior(w)·exp(<θ, w>) on a body."),
    "Toolkit": ("", "What a compiled learner, a wrapper or a walk of your own is written with."),
}
# The pages of the manual that explain each one.
GUIDES = {
    "Runs and studies": "tutorial regret studies plots",
    "Your own loop": "tutorial feedback",
    "Bandit learners": "bandits forgetting tracking changing_arms clicks",
    "Full-information learners": "paper convex",
    "Losses": "losses change",
    "Noise and delay": "feedback",
    "Plots": "plots",
    "Bodies": "bodies",
    "Action sets": "sets changing_arms",
    "Files": "files sets",
    "Samplers": "samplers posterior",
    "Toolkit": "extending",
}
# What users call or read. Other members are for the packages themselves, even without an underscore.
MEMBERS = {
    "bandits.Algorithm": "start build",
    "bandits.DelayedLearner": "act update outstanding",
    "bandits.ExponentialFamily": "cumulant mean covariance natural",
    "bandits.Learner": "act update regret_bound mean mixability_gap",
    "bandits.Study": (
        "summary plot plot_scaling plot_time styled to_latex table frame to_csv select best split series "
        "slopes save regret expected_regret rounds bound kind revisions warnings"
    ),
    "bandits.toolkit.Wrapper": "wrap check start",
    "geometry.ActionSet": "members decode decompose",
    "geometry.Body": (
        "contains argmin minimisers support project vertices chart_vertices facets describe dim ambient_dim "
        "hull"
    ),
    "geometry.ChangingArms": "rounds length",
    "geometry.Polytope": "from_vertices",
    "samplers.Posterior": "follow draw mean covariance points theta",
}
# Users get these from a function, and never call the class.
RETURNED = ("bandits.DelayedLearner", "bandits.Study")


def public() -> dict[str, Any]:
    """Each exported class and function, under the first of its names."""
    found: dict[str, Any] = {}
    for module in map(importlib.import_module, MODULES):
        for name in sorted(module.__all__, key=str.lower):
            value = getattr(module, name)
            if callable(value) and value not in found.values():
                found[f"{module.__name__}.{name}"] = value
    return found


def page_of(name: str, value: Any) -> str:
    if name.startswith("bandits.toolkit."):
        return "Toolkit"
    prefixes = {prefix: title for title, (modules, _) in PAGES.items() for prefix in modules.split()}
    return prefixes[max(filter(value.__module__.startswith, prefixes), key=len)]


def pages() -> Iterator[tuple[str, str]]:
    """Each page's title, and its reStructuredText."""
    names = public()
    for title, (_, lead) in PAGES.items():
        own = {name: value for name, value in names.items() if page_of(name, value) == title}
        heading, contents = f"Reference: {title}", ", ".join(f":obj:`~{name}`" for name in own)
        guides = "; ".join(f":doc:`/{page}`" for page in GUIDES[title].split())
        lines = [heading, "=" * len(heading), "", lead, "", f"In the manual: {guides}.", "", contents, ""]
        for name, value in own.items():
            if not inspect.isclass(value):
                lines += [f".. autofunction:: {name}", ""]
                continue
            lines += [f".. autoclass:: {name}{'()' * (name in RETURNED)}", ""]
            for member in MEMBERS.get(name, "").split():
                kind = "method" if callable(getattr(value, member)) else "property"
                lines += [f"   .. auto{kind}:: {member}", ""]
        yield title, "\n".join(lines)
