import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

import bandits
import geometry
from geometry.support.warning import holding_warnings, warn

SQUARE = geometry.Box([-1, -1], [1, 1])


def test_a_hold_takes_the_warnings_of_its_own_thread_only():
    with pytest.warns(UserWarning) as shown:
        with holding_warnings() as held:
            warn("ours")
            warnings.warn("a user's", RuntimeWarning, stacklevel=1)
            (other := threading.Thread(target=warn, args=["another thread's"])).start()
            other.join()
        warn("later")
    assert held == [("ours", UserWarning), ("a user's", RuntimeWarning)]
    assert [str(each.message) for each in shown] == ["another thread's", "later"]
    assert shown[1].filename == __file__


def test_holds_that_overlap_leave_nothing_behind():
    before, entered, left = warnings.showwarning, threading.Event(), threading.Event()

    def hold_longer():
        with holding_warnings():
            entered.set()
            left.wait(10)

    with holding_warnings():
        (other := threading.Thread(target=hold_longer)).start()
        entered.wait(10)
    left.set()
    other.join()
    assert warnings.showwarning is before


class Looking:
    """Notes the filters whenever a copy of it is started."""

    seen = []

    def start(self, body, horizon, seed):
        Looking.seen.append((id(warnings.filters), list(warnings.filters)))
        return Looking()

    def act(self):
        return [0, 0]

    def update(self, loss):
        pass


@pytest.mark.parametrize("options", [{}, {"delay": 2}])
def test_no_run_changes_the_filters(options):
    Looking.seen.clear()
    algorithm, before = bandits.Restart(Looking(), every=4), (id(warnings.filters), list(warnings.filters))
    bandits.compare(algorithm, SQUARE, [[0.1, 0.2]] * 12, seeds=1, workers=1, **options)
    assert len(Looking.seen) >= 3 and all(each == before for each in Looking.seen)


def test_only_the_first_copy_warns_even_where_warnings_are_shown_always():
    with pytest.warns(UserWarning, match="horizon 5 is short") as shown:
        bandits.simulate(bandits.Restart(bandits.ExpWeights(), every=5), SQUARE, bandits.Stochastic(), 20)
    assert len(shown) == 1


def test_two_threads_that_restart_silence_nothing():
    def run(seed):
        algorithm = bandits.Restart(bandits.VertexExpWeights(), every=20)
        return bandits.simulate(algorithm, SQUARE, bandits.Stochastic(), 3000, seed).regret[-1]

    alone, before = run(0), (list(warnings.filters), warnings.showwarning)
    with ThreadPoolExecutor(2) as threads:
        assert next(threads.map(run, [0, 1])) == alone
    assert (warnings.filters, warnings.showwarning) == before
