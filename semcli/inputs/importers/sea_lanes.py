"""The cheapest way between regions through ports and along sea lanes, with the lanes and ports of searoute."""

from collections.abc import Sequence
from importlib.util import find_spec

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from semcli import countries
from semcli.arrays import Array
from semcli.errors import NotInstalledError
from semcli.inputs.importers.distances import kilometres

CORRIDORS = {
    "suez": "Suez",
    "bosporus": "Bosporus",
    "dardanelles": "Dardanelles",
    "panama": "Panama",
    "gibraltar": "Gibraltar",
    "babalmandab": "Bab-el-Mandeb",
    "ormuz": "Hormuz",
    "malacca": "Malacca",
    "sunda": "Sunda",
    "south_africa": "Cape of Good Hope",
    "chili": "Magellan",
}
ICE = ("northwest", "bering")  # passages that cargo does not count on
FURTHEST_FROM_A_LANE, FOREIGN_PORTS = 200.0, 6  # km, and how many of the nearest a region may use besides its own
# Roughly where the people and farms of the largest countries are, which is far from their middle.
HEARTLANDS = {
    "RUS": (52, 42),
    "CAN": (48, -88),
    "AUS": (-33, 145),
    "BRA": (-18, -49),
    "CHN": (33, 114),
    "USA": (39, -91),
}


def is_installed() -> bool:
    return find_spec("searoute") is not None


def by_sea(
    regions: Sequence[str], points: Array, per_sea_km: float, per_land_km: float
) -> tuple[Array, dict[str, Array]]:
    """The cost on each route, by land if that is cheaper, and for each strait a mask of the routes that pass it."""
    if not is_installed():
        raise NotInstalledError('--by sea needs the package searoute. In the folder of sem, run: pip install ".[sea]"')
    import searoute

    lanes = [edge for edge in searoute.setup_M().edges(data=True) if edge[2].get("passage") not in ICE]
    number = {node: index for index, node in enumerate(dict.fromkeys(end for edge in lanes for end in edge[:2]))}
    tail, head = (np.array([number[edge[side]] for edge in lanes]) for side in (0, 1))
    count, nodes = len(regions), len(number)
    cost = per_sea_km * np.array([edge[2]["weight"] for edge in lanes]) + 1e-9
    basin = connected_components(csr_array((cost, (tail, head)), shape=(nodes, nodes)), directed=False)[1]
    ocean = np.flatnonzero(basin == np.bincount(basin).argmax())
    region, node, access = _ports(regions, points, np.array(list(number))[ocean, ::-1], per_sea_km, per_land_km)
    # A region has one node to leave from and one to arrive at, so that no route passes through it.
    rows, columns = (
        np.concatenate([tail, head, nodes + region, ocean[node]]),
        np.concatenate([head, tail, ocean[node], nodes + count + region]),
    )
    graph = csr_array((np.concatenate([cost, cost, access, access]), (rows, columns)), shape=(nodes + 2 * count,) * 2)
    total, previous = dijkstra(graph, indices=nodes + np.arange(count), return_predecessors=True)
    passes = np.zeros(previous.shape, dtype=np.int32)  # a bit for the strait on the last leg to each node
    for one, other, edge in zip(tail, head, lanes):
        if edge[2].get("passage") in CORRIDORS:
            for start, end in ((one, other), (other, one)):
                passes[previous[:, end] == start, end] |= 1 << list(CORRIDORS).index(edge[2]["passage"])
    source, at = np.arange(count)[:, None], np.tile(nodes + count + np.arange(count), (count, 1))
    passed = np.zeros((count, count), dtype=np.int32)
    while (under_way := previous[source, at] >= 0).any():
        passed, at = passed | passes[source, at], np.where(under_way, previous[source, at], at)
    borders, direct = _borders(regions), per_land_km * kilometres(points)
    overland = np.where(borders, direct, dijkstra(csr_array((direct + 1e-9) * borders)))
    by_land = (overland <= total[:, -count:]) | np.eye(count, dtype=bool)
    straits = {name: (passed >> bit & 1).astype(bool) & ~by_land for bit, name in enumerate(CORRIDORS.values())}
    return np.where(by_land, overland, total[:, -count:]), {
        name: routes for name, routes in straits.items() if routes.any()
    }


def _ports(
    regions: Sequence[str], points: Array, lanes: Array, per_sea_km: float, per_land_km: float
) -> tuple[Array, Array, Array]:
    """The ways from a region to the lanes: the region, the lanes' node, and the cost."""
    import searoute

    ports = list(searoute.setup_P().nodes(data=True))
    places = np.array([place[::-1] for place, _ in ports])
    nearest = np.concatenate([kilometres(part, lanes).argmin(axis=1) for part in np.array_split(places, 20)])
    offshore = np.array([kilometres(place[None], lane[None]).item() for place, lane in zip(places, lanes[nearest])])
    usable, terminal = offshore < FURTHEST_FROM_A_LANE, np.array([bool(about.get("t")) for _, about in ports])
    owners = np.array(
        [owner.code if (owner := countries.country(about.get("port", "")[:2])) else "" for _, about in ports]
    )
    ways: dict[tuple[int, int], float] = {}
    for region, (label, inland) in enumerate(zip(regions, kilometres(points, places))):
        own = owners == (found.code if (found := countries.named(label)) else "none")
        own = next((own & kind for kind in (usable & terminal, usable) if (own & kind).any()), own & (inland < 300))
        foreign = np.argsort(np.where(usable & terminal, inland, np.inf))[
            : 0 if own.any() and found and not found.neighbours else FOREIGN_PORTS
        ]
        for port in (*np.flatnonzero(own), *foreign):
            cost = per_land_km * inland[port] + per_sea_km * offshore[port] + 1e-9
            ways[region, nearest[port]] = min(cost, ways.get((region, nearest[port]), np.inf))
    return np.array([way[0] for way in ways]), np.array([way[1] for way in ways]), np.array(list(ways.values()))


def _borders(regions: Sequence[str]) -> Array:
    found = [countries.named(region) for region in regions]
    return np.array([[bool(one and other and other.code in one.neighbours) for other in found] for one in found])
