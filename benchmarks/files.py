"""Readers for the public benchmark files. Each takes the file's text."""

from typing import Any

import numpy as np


def numbers(text: str) -> np.ndarray:
    return np.array(text.replace("\0", " ").split(), float)


def pmed(text: str) -> dict[str, Any]:
    """OR-Library p-median: all-pairs distances, and p. Of a repeated edge the last length counts."""
    values = numbers(text).astype(int)
    nodes, _, p = values[:3]
    distance = np.full((nodes, nodes), np.inf)
    for a, b, length in values[3:].reshape(-1, 3):
        distance[a - 1, b - 1] = distance[b - 1, a - 1] = length
    np.fill_diagonal(distance, 0)
    for via in range(nodes):
        np.minimum(distance, distance[:, via, None] + distance[via], out=distance)
    return {"distance": distance, "p": int(p)}


def holmberg(text: str) -> dict[str, Any]:
    """Single-source capacitated location. cost[client, site] serves the client's whole demand."""
    values = numbers(text)
    sites, clients = values[:2].astype(int)
    head, demand, cost = np.split(values[2:], [2 * sites, 2 * sites + clients])
    cost = cost[: sites * clients].reshape(sites, clients).T
    return {"capacity": head[::2], "opening": head[1::2], "demand": demand, "cost": cost}


def cap(text: str) -> dict[str, Any]:
    """OR-Library capacitated location, demand may be split. cost[client, site] serves the whole demand."""
    values = numbers(text)
    sites, clients = values[:2].astype(int)
    head = values[2 : 2 + 2 * sites]
    rows = values[2 + 2 * sites :].reshape(clients, sites + 1)
    return {"capacity": head[::2], "opening": head[1::2], "demand": rows[:, 0], "cost": rows[:, 1:]}


def two_stage(text: str) -> dict[str, Any]:
    """Two-stage capacitated location as a waste network, in the form of instances.waste_network.

    Customers become sources, depots stations and factories landfills. Nothing goes direct.
    """
    values = numbers(text)
    landfills, stations, sources = values[:3].astype(int)
    cuts = np.cumsum([sources, 2 * landfills, landfills * stations, 2 * stations])
    waste, landfill, haul, station, collection = np.split(values[3:], cuts)
    nodes = sources + stations + landfills
    distance = np.full((nodes, nodes), np.inf)
    distance[:sources, sources:-landfills] = collection.reshape(stations, sources).T
    distance[sources:-landfills, -landfills:] = haul.reshape(landfills, stations).T
    none = np.zeros(0)
    return {
        "distance": distance,
        "waste": waste,
        "station_cost": station[1::2],
        "station_capacity": station[::2],
        "technology": none,
        "residue": none,
        "plant_cost": none,
        "plant_capacity": none,
        "landfill_cost": np.zeros(landfills),
        "landfill_fixed_cost": landfill[1::2],
        "landfill_min": np.zeros(landfills),
        "landfill_max": landfill[::2],
        "max_landfills": int(landfills),
        "collection_cost": 1.0,
        "haul_cost": 1.0,
    }


def tsplib(text: str) -> dict[str, Any]:
    """Points, each a demand of weight 1 and a candidate. The published p-medians round distances down."""
    points = numbers(text.split("NODE_COORD_SECTION")[1].replace("EOF", "")).reshape(-1, 3)[:, 1:]
    return {"distance": _distances_rounded_down(points)}


def pmedcap(text: str) -> dict[str, Any]:
    """Capacitated p-median, single source. Demand is load, each weight is 1, and distances are rounded down."""
    values = numbers(text)
    rows = values[5:].reshape(-1, 4)
    distance = _distances_rounded_down(rows[:, 1:3])
    return {"distance": distance, "load": rows[:, 3], "p": int(values[3]), "capacity": values[4], "best": values[1]}


def scp(text: str) -> dict[str, Any]:
    """OR-Library set covering. distance[row, column] is 0 where the column covers the row, and otherwise infinite."""
    values = numbers(text).astype(int)
    rows, columns = values[:2]
    distance = np.full((rows, columns), np.inf)
    start = 2 + columns
    for row in range(rows):
        end = start + 1 + values[start]
        distance[row, values[start + 1 : end] - 1] = 0
        start = end
    return {"distance": distance, "opening": values[2 : 2 + columns].astype(float)}


def _distances_rounded_down(points: np.ndarray) -> np.ndarray:
    return np.floor(np.hypot(*(points[:, None] - points).transpose(2, 0, 1)))
