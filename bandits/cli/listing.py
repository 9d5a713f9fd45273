"""`ew-bandits list`."""

import inspect
import textwrap
from argparse import Namespace
from collections.abc import Iterable
from typing import Any, Literal, get_args, get_origin

from bandits.core.wrappers import feedback_of
from bandits.studies.labels import grouped
from bandits.studies.planning.catalogue import Recipe, catalogue, sampler_names

KINDS = ("learners", "samplers", "priors", "bodies", "losses", "feedback")
_LEARNER_TITLES = {
    "bandit": "Bandit learners",
    "semi-bandit": "Semi-bandit learners",
    "full": "Full-information learners",
    "wrapper": "Wrappers of any learner, as in restart:lin-ucb,every=500",
}
_WIDTH = 110
_INDENT = 22


def show(options: Namespace) -> int:
    """Show the learners, samplers, priors, bodies, losses, noises and delays, with their parameters."""
    kinds = [options.kind] if options.kind else KINDS
    print("\n\n".join(filter(None, map(_section, kinds))))
    return 0


def _section(kind: str) -> str:
    if kind == "samplers":
        text = f"{', '.join(sampler_names())}. As a learner, each is short for ew:sampler=NAME."
        return f"Samplers\n{_wrapped('auto', 'The default: chooses by body and size.')}\n{_wrapped('', text)}"
    if kind == "priors":
        return _recipes("Priors, as in ew:prior=dirichlet:0.1", catalogue("prior").values())
    if kind == "feedback":
        noises, delays = catalogue("observation").values(), catalogue("delay").values()
        return f"{_recipes('Noise (--observation)', noises)}\n\n{_recipes('Delays (--delay)', delays)}"
    if kind != "learners":
        return _recipes(kind.capitalize(), catalogue("body" if kind == "bodies" else "losses").values())
    learners = [recipe for recipe in catalogue("learner").values() if not recipe.preset]
    return "\n\n".join(
        _recipes(title, (recipe for recipe in learners if _group(recipe) == group))
        for group, title in _LEARNER_TITLES.items()
    )


def _group(recipe: Recipe) -> str:
    return "wrapper" if recipe.wraps else feedback_of(recipe.make)


def _recipes(title: str, recipes: Iterable[Recipe]) -> str:
    lines = [title]
    for same in grouped(recipes, lambda recipe: recipe.make).values():  # such as cube and box
        lines.append(_wrapped(", ".join(recipe.name for recipe in same), same[0].summary))
        if parameters := [*filter(None, [same[0].wraps]), *map(_parameter, same[0].parameters.values())]:
            lines.append(_wrapped("", "  ".join(parameters)))
    return "\n".join(lines)


def _parameter(parameter: inspect.Parameter) -> str:
    default = parameter.default
    if default is parameter.empty:
        return parameter.name
    if choices := _choices(parameter.annotation):  # the default comes first
        choices = ["none", *choices] if default is None else choices
        default = "|".join(sorted(choices, key=lambda choice: choice != default))
    if isinstance(default, tuple):
        default = f"[{','.join(f'{part:.4g}' if isinstance(part, float) else str(part) for part in default)}]"
    return f"[{parameter.name}]" if default is None else f"[{parameter.name}={default}]"


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return list(map(str, get_args(annotation)))
    return [choice for argument in get_args(annotation) for choice in _choices(argument)]


def _wrapped(name: str, text: str) -> str:
    lead = f"  {name} ".ljust(_INDENT)
    return textwrap.fill(
        text, _WIDTH, initial_indent=lead, subsequent_indent=" " * _INDENT, break_on_hyphens=False
    )
