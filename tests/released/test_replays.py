"""A seed's run stays as it was, until its learner's revision is raised."""

import json

import pytest

import bandits
from tests.released import replays
from tests.released.test_surface import SURFACE

KNOWN = json.loads(replays.FIGURES.read_text())


def as_recorded(name):
    """Another processor's BLAS and libm move the figures by far less than this, and any real edit by more."""
    revision = str(replays.REPLAYS[name][0])
    assert revision in KNOWN.get(name, {}), "add its figures with: python -m tests.released.replays"
    return pytest.approx(KNOWN[name][revision], rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("name", replays.REPLAYS)
def test_a_seed_gives_the_run_that_its_revision_gave(name):
    assert replays.replay(name) == as_recorded(name), "if the change is meant, raise the revision"


@pytest.mark.parametrize("change", [{"eta": 0.05005}, {"gamma": 0.2002}, {"discount": 0.9999}])
def test_a_slight_change_is_noticed(change):
    _, figures = replays.replay_of(bandits.ExpWeights(**replays.RATES | change))
    assert figures() != as_recorded("ew, given rates")


def test_every_released_learner_is_replayed():
    released = [vars(bandits).get(name.removeprefix("bandits:")) for name in SURFACE["names"]]
    learners = {kind for kind in released if isinstance(kind, type) and issubclass(kind, bandits.Algorithm)}
    assert learners - replays.REPLAYED == {bandits.Algorithm}
