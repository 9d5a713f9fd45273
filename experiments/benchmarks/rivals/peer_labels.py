"""Play labelled rows with coba or Vowpal Wabbit. `labels.py` runs this in that peer's own environment."""

import random
import time

import numpy as np


def coba(rows: np.ndarray, answers: list[int], labels: int, alpha: float) -> tuple[int, float]:
    """One-hot actions crossed with the row are one model for each label, with a ridge of 1, as ours is."""
    from coba.learners import LinUCBLearner

    learner, actions = (
        LinUCBLearner(alpha, features=["ax"]),
        list(map(tuple, np.eye(labels, dtype=int).tolist())),
    )
    contexts, wrong, began = rows.tolist(), 0, time.process_time()
    for context, answer in zip(contexts, answers, strict=True):
        action, chance = learner.predict(context, actions)[:2]
        wrong += not action[answer]
        learner.learn(context, action, action[answer] - 0.5, chance)
    return wrong, time.process_time() - began


def as_text(rows: np.ndarray) -> list[str]:
    return [" ".join(f"f{i}:{value:.7g}" for i, value in enumerate(row)) for row in rows.tolist()]


def vowpal_wabbit(rows: np.ndarray, answers: list[int], labels: int, options: str) -> tuple[int, float]:
    """As in its tutorial, but each round is parsed only once, and its text is made off the clock."""
    from vowpalwabbit import Workspace

    model = Workspace(f"--cb_explore_adf --squarecb -q UA --quiet {options}")
    actions, rng = [f"|A a{label}" for label in range(labels)], random.Random(0)
    shared, wrong, began = [f"shared |U {text}" for text in as_text(rows)], 0, time.process_time()
    for context, answer in zip(shared, answers, strict=True):
        examples = model.parse([context, *actions])
        chances = model.predict(examples)
        (label,) = rng.choices(range(labels), chances)
        wrong += label != answer
        examples[1 + label].set_label_string(f"0:{(label != answer) - 0.5}:{chances[label]}")
        model.learn(examples)
        model.finish_example(examples)
    return wrong, time.process_time() - began


def cbify(rows: np.ndarray, answers: list[int], labels: int, options: str) -> tuple[int, float]:
    """Vowpal Wabbit's own way to make a bandit of labelled rows, as a check on the one above."""
    from vowpalwabbit import Workspace

    model = Workspace(
        f"--cbify {labels} --cb_explore_adf --squarecb --loss0 -0.5 --loss1 0.5 --quiet {options}"
    )
    lines = [f"{answer + 1} | {text}" for answer, text in zip(answers, as_text(rows), strict=True)]
    began = time.process_time()
    for line in lines:
        model.learn(line)
    return round(model.get_sum_loss()), time.process_time() - began


def on_grid(peer: str, problem: tuple, grid: list) -> list:
    return [globals()[peer](*problem, setting) for setting in grid]
