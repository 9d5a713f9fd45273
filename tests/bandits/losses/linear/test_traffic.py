import numpy as np
import pytest

import bandits
from geometry import Paths, Subsets, read_graph

ROADS = Paths(
    [(0, 1, {"free_flow_time": 2, "b": 1, "power": 2}), (0, 1, {"free_flow_time": 3, "b": 0, "power": 1})],
    0,
    1,
)


def times(losses, routes=ROADS, rounds=1, blocks=1):
    stream = losses.start(routes, rounds * blocks, np.random.default_rng(0))
    return np.vstack([stream.rows(rounds * block, rounds * (block + 1)) for block in range(blocks)])


def test_steady_flows_give_the_formula():
    assert times(bandits.Traffic(load=2, variation=0, incidents=0)).tolist() == [[2 * (1 + 2**2), 3]]


def test_a_plain_graph_has_the_usual_congestion():
    steady = bandits.Traffic(variation=0, incidents=0)
    assert times(steady, Paths([(0, 1, 20)], 0, 1))[0] == pytest.approx([23])
    assert times(steady, Paths([(0, 1, 20)], 0, 1, length=[40]))[0] == pytest.approx([46])


def test_an_incident_lasts_from_one_block_into_the_next():
    losses = bandits.Traffic(variation=0, incidents=0.01, severity=0.5, duration=20)
    first = times(losses, rounds=7, blocks=1000)[:, 0]
    assert set(first) == {4, 10}
    changes = np.flatnonzero(np.diff(first == 10, prepend=False))
    assert np.diff(changes)[::2].min() == 20


def test_equilibrium_flows_give_the_published_costs(data):
    routes = Paths(read_graph(data / "networks" / "SiouxFalls_net.tntp"), 2, 24, "free_flow_time")
    flows = data / "networks" / "SiouxFalls_flow.tntp"
    costs = times(bandits.Traffic(variation=0, incidents=0, flows=flows), routes)[0]
    assert costs == pytest.approx(np.loadtxt(flows, skiprows=1)[:, 3])


def test_what_does_not_fit_is_refused(tmp_path):
    with pytest.raises(ValueError, match="need a road network"):
        times(bandits.Traffic(), Subsets(3, 1))
    (tmp_path / "flows.csv").write_text("from,to,volume\n0,1,5\n")
    with pytest.raises(ValueError, match="no flow for the link 1 → 2"):
        times(
            bandits.Traffic(flows=tmp_path / "flows.csv"),
            Paths([(0, 1, {"capacity": 1}), (1, 2, {"capacity": 1})], 0, 2),
        )


@pytest.mark.parametrize("gap", [np.inf, np.nan])
@pytest.mark.parametrize("column", ["free_flow_time", "b"])
def test_a_gap_matters_only_on_a_link_in_use(column, gap):
    usual = {"free_flow_time": 2, "b": 1}
    links = [(0, 1, usual), (0, 1, usual), (1, 2, usual | {column: gap})]
    steady = times(bandits.Traffic(variation=0, incidents=0), Paths(links, 0, 1))[0]
    assert steady[:2].tolist() == [4, 4] and np.isfinite(steady[2])
    with pytest.raises(ValueError, match=f"{column} of the edge 1 → 2"):
        times(bandits.Traffic(), Paths(links, 0, 2))


@pytest.mark.filterwarnings("error::UserWarning")
def test_capacities_of_one_call_for_flows(tmp_path):
    routes = Paths([(0, 1, {"capacity": 1, "b": 1e-13})] * 2, 0, 1)
    with pytest.warns(UserWarning, match="capacities are all 1.*flows="):
        times(bandits.Traffic(), routes)
    (tmp_path / "flows.csv").write_text("from,to,volume\n0,1,1000\n0,1,2000\n")
    assert times(bandits.Traffic(flows=tmp_path / "flows.csv"), routes, 100).std(axis=0).min() > 0.01
    assert times(bandits.Traffic(), Paths([(0, 1, {"capacity": 1})] * 2, 0, 1), 100).std() > 0.01


@pytest.mark.parametrize("losses", [bandits.Traffic(), bandits.Stochastic(), bandits.Hard()], ids=repr)
def test_a_large_network_is_played_over_its_own_links(losses):
    idle = [(i, -i) for i in range(10, 5010)]
    routes = Paths([*idle[:9], (1, 2), (2, 3), (1, 3), *idle[9:]], 1, 3)
    run = bandits.simulate(bandits.Exp3(), routes, losses, 500, record=True)
    rows = bandits.draw_losses(losses, routes, 500)[0]
    assert run.actions.shape == rows.shape == (500, 5003) and routes.contains(run.actions).all()
    assert run.regret[-1] == pytest.approx(
        (run.actions * rows).sum() - (routes.members() @ rows.sum(0)).min()
    )


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(("other", "taken"), [("capacity", "1"), ("length", "its 'length'")])
def test_times_that_are_passed_over_draw_a_warning(tmp_path, other, taken):
    (tmp_path / "roads.csv").write_text(f"from,to,minutes,{other}\n0,1,5,2\n0,1,7,3\n")
    graph, empty = read_graph(tmp_path / "roads.csv"), bandits.Traffic(load=0)
    with pytest.warns(UserWarning, match=f"to be {taken}, although the graph has 'minutes'.*length="):
        times(empty, Paths(graph, 0, 1))
    assert times(empty, Paths(graph, 0, 1, length="minutes")).tolist() == [[5, 7]]
