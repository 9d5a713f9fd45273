"""When each loss arrives, worked out a block at a time.

A round takes a slot when it is played, and frees it when its loss arrives: so there are only as many slots as
rounds were ever outstanding at once. The slot that was freed last is taken first.
"""

from typing import NamedTuple

import numpy as np

from bandits.feedback.delays import Delay, FixedDelay
from geometry.compiled import kernel
from geometry.support.seeds import Stream

_BLOCK_ROUNDS = 4096


class Timetable(NamedTuple):
    """After the action of a block's round t, the arrivals from `starts[t]` to `starts[t + 1]` come in."""

    slots: np.ndarray  # of each round
    starts: np.ndarray
    arrivals: np.ndarray  # their slots; those that arrive together are in the order of their rounds

    @classmethod
    def at_once(cls, slots: list[int]) -> "Timetable":
        taken = np.array(slots, np.int64)
        return cls(taken, np.arange(len(slots) + 1), taken)

    def part(self, start: int, stop: int) -> "Timetable":
        return Timetable(self.slots[start:stop], self.starts[start : stop + 1], self.arrivals)


@kernel
def _take_slots(
    slots: np.ndarray, arriving: np.ndarray, starts: np.ndarray, free: np.ndarray, spare: int, made: int
) -> tuple[int, int]:
    """Give a slot to each new round, at the end of `slots`, and free those whose losses arrive.

    `spare` counts the free slots, which `free` lists, and `made` all slots. Returns their new values.
    """
    rounds = len(starts) - 1
    for t in range(rounds):
        if spare:
            spare -= 1
            slots[len(slots) - rounds + t] = free[spare]
        else:
            slots[len(slots) - rounds + t] = made
            made += 1
        for j in range(starts[t], starts[t + 1]):
            free[spare] = slots[arriving[j]]
            spare += 1
    return spare, made


class Schedule:
    """One run's arrivals. A loss that is due after the last round never arrives."""

    def __init__(self, delay: Delay, horizon: int, seed: int) -> None:
        self._delay, self._horizon = delay, horizon
        self._rng = Stream.DELAYS.generator(seed)
        self._due, self._slots, self._free = np.empty((3, 0), np.int64)
        self.slots_made = 0

    def timetable(self, start: int, stop: int) -> Timetable:
        """That of the next rounds."""
        rounds = np.arange(start, stop)
        due = np.concatenate([self._due, rounds + self._delay.draw(rounds, self._rng)])
        order = np.argsort(due, kind="stable")
        starts = np.searchsorted(due[order], np.arange(start, stop + 1))
        arriving, later = order[: starts[-1]], order[starts[-1] : np.count_nonzero(due < self._horizon)]
        slots = np.concatenate([self._slots, np.empty_like(rounds)])
        free = np.concatenate([self._free, np.empty_like(arriving)])
        spare, self.slots_made = _take_slots(slots, arriving, starts, free, len(self._free), self.slots_made)
        self._due, self._slots, self._free = due[later], slots[later], free[:spare]
        return Timetable(slots[len(slots) - len(rounds) :], starts, slots[arriving])


@kernel
def _renumber(
    timetable: Timetable, own: np.ndarray, free: np.ndarray, spare: int, made: int, out: Timetable
) -> tuple[int, int]:
    """As `_take_slots`. `own` has the new number of each slot, or −1 if an earlier round holds it."""
    arrived = 0
    for t, slot in enumerate(timetable.slots):
        own[slot] = out.slots[t] = free[spare - 1] if spare else made
        spare, made = (spare - 1, made) if spare else (0, made + 1)
        for arrival in timetable.arrivals[timetable.starts[t] : timetable.starts[t + 1]]:
            if own[arrival] >= 0:
                out.arrivals[arrived] = free[spare] = own[arrival]
                arrived, spare = arrived + 1, spare + 1
        out.starts[t + 1] = arrived
    return spare, made


class OwnSlots:
    """The timetables of a learner that joins in mid-run: slots count from 0, and only its losses arrive."""

    def __init__(self) -> None:
        self._own, self._free = np.empty((2, 0), np.int64)
        self._spare = self._made = 0

    def renumbered(self, timetable: Timetable) -> Timetable:
        more = max(timetable.slots.max(initial=0), timetable.arrivals.max(initial=0)) + 1 - len(self._own)
        if more > 0:
            self._own, self._free = (np.append(x, np.full(more, -1)) for x in (self._own, self._free))
        out = Timetable(*map(np.zeros_like, timetable))
        self._spare, self._made = _renumber(timetable, self._own, self._free, self._spare, self._made, out)
        return out


def rounds_by_slot(delay: Delay, horizon: int, seed: int, most: int) -> np.ndarray | None:
    """How many of a run's rounds take each slot; None if there would be more than `most` slots."""
    if isinstance(delay, FixedDelay):
        slots = min(delay.delay + 1, horizon)
        return (horizon - 1 - np.arange(slots)) // slots + 1 if slots <= most else None
    schedule, counts = Schedule(delay, horizon, seed), np.zeros(most, np.int64)
    for start in range(0, horizon, _BLOCK_ROUNDS):
        taken = schedule.timetable(start, min(start + _BLOCK_ROUNDS, horizon)).slots
        if schedule.slots_made > most:
            return None
        counts += np.bincount(taken, minlength=most)
    return counts[: schedule.slots_made]
