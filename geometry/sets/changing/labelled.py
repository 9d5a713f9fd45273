"""Labelled rows as arms: each round shows one row, and has an arm for each label."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from geometry.sets.changing.arms import ChangingArms, cuts
from geometry.sets.changing.rounds import ArmRounds
from geometry.support.limits import MAX_DIM, require_at_most
from geometry.support.seeds import Stream


def in_blocks(row: np.ndarray, labels: int) -> np.ndarray:
    """An arm for each label, with the row in that label's block of coordinates and 0 in the others."""
    arms = np.zeros((labels, labels, row.size))
    arms[range(labels), range(labels)] = row.ravel()
    return arms.reshape(labels, -1)


class LabelledArms(ChangingArms):
    """What `bandits.classification` makes. Arm i stands for `labels[i]`, and only the rows are stored."""

    def __init__(
        self,
        features: np.ndarray,
        answers: np.ndarray,
        labels: tuple[Any, ...],
        standardise: bool,
        constant: bool,
        shuffle: bool,
    ) -> None:
        require_at_most(len(labels), MAX_DIM, "different labels")
        require_at_most(features.shape[1] + constant, MAX_DIM, "features")
        if standardise:
            own = np.flatnonzero((features == features[0]).all(axis=0) & (features[0] != 0))
            features = features - features[0]  # so a constant column is exactly 0
            features /= np.where(features.any(axis=0), np.abs(features).max(axis=0), 1.0)
            features -= features.mean(axis=0)
            features /= np.where(features.any(axis=0), features.std(axis=0), 1.0)
            features[:, own[:1]] = not constant  # the table's own constant serves where none is added
        self.features = np.column_stack([features, np.ones((len(features), int(constant)))])
        self.labels, self._answers, self._shuffle = labels, answers.astype(np.int64), bool(shuffle)

    @property
    def length(self) -> int:
        return len(self.features)

    @property
    def ambient_dim(self) -> int:
        return len(self.labels) * self.features.shape[1]

    def _order(self, seed: int) -> np.ndarray:
        rng = Stream.ARMS.generator(seed)
        return rng.permutation(self.length) if self._shuffle else np.arange(self.length)

    def answers(self, seed: int = 0) -> np.ndarray:
        """The index of the right label in each round of a run with this seed."""
        return self._answers[self._order(seed)]

    def spelled_out(self, rows: np.ndarray) -> np.ndarray:
        return in_blocks(rows, len(self.labels))

    def batches(self, horizon: int, seed: int) -> Iterator[ArmRounds]:
        order = self._order(seed)
        for start, stop in cuts(horizon, self.features.shape[1]):
            yield ArmRounds.of(self.features[order[start:stop], None], start)

    def __repr__(self) -> str:
        return f"<ChangingArms: {self.length:,} rows with {len(self.labels)} labels>"
