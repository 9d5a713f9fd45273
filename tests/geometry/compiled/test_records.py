import copy
import pickle
from typing import NamedTuple

import pytest

from geometry.compiled import kernel
from geometry.compiled.records import Record


class Counting(NamedTuple):
    tally: Record


@kernel
def count(state, loss):
    state.tally.rounds += 1
    state.tally.total += loss
    state.tally.is_new = False


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda state: pickle.loads(pickle.dumps(state))])
def test_a_copy_is_apart_and_both_python_and_kernels_write_to_it(copied):
    state = Counting(Record.of(is_new=True, rounds=0, total=0.0))
    count(state, 0.5)
    twin = copied(state)
    twin.tally.rounds = 10
    count(twin, 0.25)
    assert state.tally.item() == (False, 1, 0.5) and twin.tally.item() == (False, 11, 0.75)
    assert len(count.dispatcher.signatures) == 1 and not hasattr(twin.tally, "round_s")
    assert count.dispatcher.overloads[count.dispatcher.signatures[0]].metadata["addressed"] == (True, False)
