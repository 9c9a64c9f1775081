"""The page on analysis and its two guides print what they show, and that is what NetworkX finds."""

import csv
from collections import Counter
from itertools import permutations

import networkx as nx
import pandas as pd
import pytest

from oracle_core.networkx_backend import measures, paths
from tests.docs.test_guides import distance, without
from tests.support.manual import Reader, blocks, follow
from tests.support.server import ROOT


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def numbers(printed_array):
    return list(map(float, printed_array.strip("[]\n").split()))


def rows_of(printed_table):
    return list(csv.reader(printed_table.splitlines()[1:]))


def test_the_page_runs_and_names_every_function_of_the_backend():
    follow("analysis.md")
    page = (ROOT / "docs" / "analysis.md").read_text()
    assert [name for name in (*measures.__all__, *paths.__all__) if f"`{name}`" not in page] == []


def test_social():
    club = nx.Graph(list(nx.karate_club_graph().edges))
    nx.write_edgelist(club, "friends.txt", data=False)
    *printed, grown, _, stored = follow("guides/social.md").printed
    _, route, count, central, histogram, detours = printed
    path = list(map(int, route.partition("route")[2].split("->")))
    assert path in nx.all_shortest_paths(club, 16, 25)
    assert int(count) == len(list(nx.all_shortest_paths(club, 16, 33)))
    closeness, betweenness = nx.closeness_centrality(club), nx.betweenness_centrality(club)
    best = sorted(club, key=closeness.get, reverse=True)[:3]
    assert central.splitlines() == [
        *(f"person {v}: {closeness[v]:.3f} {betweenness[v]:.3f}" for v in best),
        f"diameter {nx.diameter(club)}",
    ]
    degrees = Counter(distance(club, *pair) for pair in permutations(club, 2))
    assert {int(hops): int(pairs) for hops, pairs in rows_of(histogram)} == degrees
    assert numbers(detours) == [distance(without(club, (0, v)), 0, v) for v in (1, 31, 11)]
    joined = nx.Graph([*club.edges, (16, 34), (34, 25)])
    left = nx.restricted_view(joined, [0, 34], [])
    assert numbers(grown) == [distance(each, 16, 25) for each in (club, joined, left)]
    assert float(stored) == distance(joined, 16, 25)


def test_a_small_component_does_not_outrank_the_most_central_person():
    friends = nx.Graph([*nx.karate_club_graph().edges, (40, 41), (50, 51), (51, 52)])
    nx.write_edgelist(friends, "friends.txt", data=False)
    reader = Reader()
    reader.run("ramsey-oracle build friends.txt -o friends.oracle")
    reader.read("python", "", blocks("docs/guides/social.md", "python")[0])
    assert reader.printed[-1].startswith(f"person 0: {nx.closeness_centrality(friends, 0):.3f}")


def test_network():
    delay, hops, _, _, loads, detour, study, backups = follow("guides/network.md").printed
    table = pd.read_csv("links.csv").rename(columns={"delay": "weight"})
    net, links = nx.from_pandas_edgelist(table, edge_attr=True), table.to_numpy()[:, :2].tolist()

    def first_hops(source, target, graph=net):
        return sorted({path[1] for path in nx.all_shortest_paths(graph, source, target, "weight")})

    def forwarded(graph, packets):
        carried = Counter()
        for at, target, amount in packets:
            for hop in (onward := first_hops(at, target, graph) if at != target else []):
                carried[frozenset((at, hop))] += amount / len(onward)
                packets.append((hop, target, amount / len(onward)))
        return [carried[frozenset(link)] for link in links]

    assert (float(delay), hops.split()) == (distance(net, "ams", "mad"), first_hops("ams", "mad"))
    forwarding = pd.read_csv("tables.csv").dropna().to_numpy().tolist()
    assert sorted(forwarding) == sorted(
        [a, b, first_hops(a, b)[0]] for a, b in permutations(net, 2)
    )
    traffic = pd.read_csv("traffic.csv").to_numpy().tolist()
    assert [float(row[-1]) for row in rows_of(loads)] == forwarded(net, traffic)
    assert float(detour.split()[1]) == distance(without(net, ("ams", "fra")), "ams", "fra")
    for line, (one, other) in zip(study.splitlines(), links, strict=True):
        failed = without(net, (one, other))
        pairs = [pair for pair in permutations(net, 2) if nx.has_path(failed, *pair)]
        carried = forwarded(failed, [(*pair, 1) for pair in pairs])
        longest = max(distance(failed, *pair) for pair in pairs)
        assert line == (
            f"{one}-{other}: {(20 - len(pairs)) // 2} pairs cut off, up to {longest} ms, "
            f"{max(carried):g} on {'-'.join(links[carried.index(max(carried))])}"
        )
    assert numbers(backups) == [distance(without(net, (a, b)), a, b) for a, b in links]
