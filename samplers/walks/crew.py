"""Running many steps of many chains: on several threads, and in pieces between which Ctrl-C can stop it."""

from typing import Any, NamedTuple

import numpy as np

from geometry.compiled import inline_kernel, kernel
from geometry.compiled.cache import runs_users_kernels
from geometry.compiled.lanes import WIDTH, load, store
from geometry.support.progress import progress_bar
from geometry.support.threads import Team
from samplers.random import many_streams
from samplers.walks.chains import Chains, advance, rebuild, refresh_slacks, tune

_WARMUP_STAGES = 20
_REFRESH_PERIOD = 16  # draws


class Sweep(NamedTuple):
    """Each group in turn makes so many draws, and a draw is so many pieces of so many steps."""

    draws: int
    pieces: int
    piece_steps: int


@inline_kernel
def _copy_streams(source: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(source)):
        store(out, row, load(source, row))


@kernel
def _take_pieces(
    move: Any, chains: Chains, streams: np.ndarray, sweep: Sweep, out: np.ndarray, first: int, last: int
) -> None:
    for turn in range(first // sweep.pieces, -(-last // sweep.pieces)):
        group, position, end = turn // sweep.draws, turn % sweep.draws, (turn + 1) * sweep.pieces
        if len(streams):
            _copy_streams(streams[group], chains.rng)
        advance(move, chains, group, (min(last, end) - max(first, end - sweep.pieces)) * sweep.piece_steps)
        if len(streams):
            _copy_streams(chains.rng, streams[group])
        if len(out) and last >= end:
            for chain in range(group * WIDTH, min((group + 1) * WIDTH, len(out))):
                for i in range(len(chains.theta)):
                    out[chain, position, i] = chains.points[group, i, chain % WIDTH]
            if position % _REFRESH_PERIOD == 0:
                refresh_slacks(chains, group)


class Crew:
    """A move and its chains, with a copy of the scratch arrays for each thread.

    Given a seed, each group of chains has random streams of its own, so its draws do not depend on which
    thread makes them. Otherwise all groups share `chains.rng`, on one thread.
    """

    def __init__(
        self, move: Any, chains: Chains, seed: np.random.SeedSequence | None = None, threads: int = 1
    ) -> None:
        self.move, self.chains, groups = move, chains, len(chains.points)
        self._streams = many_streams(seed, groups if seed else 0, WIDTH)
        # Of a user's move we know neither what it shares nor whether two calls end where one would.
        self._is_users = runs_users_kernels(move)
        self._team = Team(groups, threads if seed and not self._is_users else 1)
        self._members = [(move, chains)]
        for _ in range(self._team.size - 1):
            self._members.append((type(move).on(chains), chains.with_own_scratch()))
            rebuild(*self._members[-1])

    def warm_up(self, steps: int) -> None:
        with progress_bar(steps, "step", label="warm-up") as bar:
            for stage in range(_WARMUP_STAGES):
                self._run((steps + stage) // _WARMUP_STAGES, np.empty((0, 1, 0)), bar)
                tune(self.move, self.chains)

    def record(self, steps: int, out: np.ndarray) -> None:
        """Fill out[chain, draw, :k] with draws in the chart."""
        with progress_bar(out.shape[1], "draw") as bar:
            self._run(steps, out, bar)

    def _run(self, steps: int, out: np.ndarray, bar: Any) -> None:
        sweep = Sweep(out.shape[1], *((1, steps) if self._is_users or not steps else (steps, 1)))
        pieces, before, done = sweep.draws * sweep.pieces, bar.n, [0] * self._team.size
        units = out.shape[1] if len(out) else steps

        def work(member: int, first: int, last: int) -> None:
            _take_pieces(*self._members[member], self._streams, sweep, out, first, last)
            done[member] += last - first
            if member == 0:
                bar.update(before + units * sum(done) // (pieces * len(self.chains.points)) - bar.n)

        self._team.run(work, pieces)
        for _, chains in self._members[1:]:
            self.chains.tally[:] += chains.tally
            chains.tally[:] = 0.0
