import networkx as nx
import numpy as np
import pytest

from gridfolk import Message
from gridfolk.environment.log import Log
from gridfolk.environment.messages.network import Network, build_graph
from gridfolk.environment.messages.settings import NetworkSettings
from gridfolk.environment.series.clock import Clock, TimeSettings

SITES = ["a", "b", "c", "d"]


def network_of(**settings):
    clock = Clock(TimeSettings(start="2026-01-05", days=3, step="1min"))
    log = Log(clock, [*SITES, "aggregator", "market"], "changes")
    network = Network(NetworkSettings(**settings), SITES, 1, clock, log)
    received = []
    for name in network.graph:
        network.receivers[name] = lambda message: received.append((clock.step, message))
    return network, clock, received


@pytest.mark.parametrize("topology", ["star", "line", "ring", "tree", "small-world"])
@pytest.mark.parametrize("count", [1, 2, 3, 4, 30])
def test_every_topology_connects_everyone(topology, count):
    graph = build_graph(topology, [f"h{n}" for n in range(count)], seed=1)

    assert len(graph) == count + 2
    assert nx.is_connected(graph)


@pytest.mark.parametrize(
    ("topology", "latency", "steps"),
    [
        ("star", "0s", 0),
        ("star", "29s", 0),
        ("star", "30s", 1),
        ("line", "50s", 2),
        ("ring", "1min", 2),
    ],
)
def test_latency_adds_up_by_hop_and_rounds_down(topology, latency, steps):
    network, clock, received = network_of(topology=topology, latency=latency)
    network.send("a", Message("d", "hello", {"n": 1}))
    for step in range(5):
        clock.move_to(step)
        network.deliver()

    assert received == [(steps, Message("d", "hello", {"n": 1}, sender="a"))]


def test_loss_compounds_by_hop():
    network, clock, _ = network_of(topology="line", loss=0.2)
    through = []
    for step in range(4000):
        clock.move_to(step)
        through.append(network.reach_chain(np.arange(4), "send")[0])
    sent = [network.send("b", Message("aggregator", "hello")) for _ in range(2000)]

    assert np.mean(through, axis=0) == pytest.approx(0.8 ** np.arange(1, 5), abs=0.03)
    assert np.mean(sent) == pytest.approx(0.64, abs=0.04)
    assert network.lost == 2000 - sum(sent)


@pytest.mark.parametrize(
    ("topology", "reachable"),
    [("line", [1, 0, 0, 0]), ("ring", [1, 0, 1, 1]), ("star", [1, 0, 1, 1])],
)
def test_an_outage_cuts_off_whoever_has_no_other_path(topology, reachable):
    outage = {"from": "2026-01-05 00:10", "to": "2026-01-05 00:20", "agents": ["b"]}
    network, clock, _ = network_of(topology=topology, outages=[outage])
    seen = []
    for step in (9, 10, 19, 20):
        clock.move_to(step)
        seen.append(network.reach_chain(np.arange(4), "read")[0].tolist())

    assert seen == [[1] * 4, reachable, reachable, [1] * 4]
