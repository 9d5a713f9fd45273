"""The independent streams of random numbers that a run's one seed gives."""

from enum import IntEnum, unique

import numpy as np

from geometry.support.checks import require_count


def as_source(seed: np.random.SeedSequence | int) -> np.random.SeedSequence:
    if isinstance(seed, np.random.SeedSequence):
        return seed
    require_count("seed", seed, 0)
    return np.random.SeedSequence(int(seed))


@unique
class Stream(IntEnum):
    """What draws from each stream. The numbers are part of what a seed means, so they never change."""

    LOSSES = 0
    LEARNER = 1
    REFERENCE = 2  # the draws that a learner's cloud is compared with
    DELAYS = 4
    NOISE = 5
    COPIES = 6  # of a learner, which take turns under delay
    MEMBERS = 7  # of a discrete set, drawn for a learner that plays its hull
    EPOCHS = 8  # of a learner that restarts
    ARMS = 9

    def source(self, seed: int, *numbers: int) -> np.random.SeedSequence:
        """This stream of the seed; or with `numbers`, one of many of its kind."""
        return np.random.SeedSequence(int(seed), spawn_key=(self.value, *numbers))

    def generator(self, seed: int) -> np.random.Generator:
        return np.random.default_rng(self.source(seed))

    def seed_of_copy(self, seed: int, number: int) -> int:
        """The first copy of a learner has the run's own seed, and each later one a stream apart."""
        return int(self.source(seed, number).generate_state(1)[0]) if number else seed
