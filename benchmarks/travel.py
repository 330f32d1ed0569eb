"""Travel along real roads, and along made-up ones of a million segments."""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from headless import ROOT

from .harness import PLUGIN_PYTHON, data, head, new_profile, row, times

SEGMENTS = 1_000_000
ORIGINS = 10_000
DESTINATIONS = 1000
BLOCK = 0.001
"""Degrees between junctions, which is about 100 m."""
KEPT_STREETS = 0.85
ONE_WAY_STREETS = 0.1
MAIN_ROAD_EVERY = 10


def against_qgis() -> None:
    """The 1,227 × 1,227 Porto Alegre matrix, from the layers to the array. Ours includes starting the engine."""
    files = (data("porto_alegre/roads.gpkg"), data("porto_alegre/population.csv"))
    command = [PLUGIN_PYTHON, ROOT / "tools" / "qgis_graph.py", *files]
    done = subprocess.run(command, env=os.environ | {"ALLOCUS_PYTHON": sys.executable}, stdout=subprocess.PIPE)
    seconds = json.loads(done.stdout)
    head("Allocus", "QgsGraphAnalyzer", "Ratio")
    row(f"{seconds['ours']:.2f} s", f"{seconds['qgis']:.1f} s", times(seconds["qgis"] / seconds["ours"]))


def write_city(folder: Path, segments_per_street: int) -> int:
    """A seeded lattice of streets as city.osm, with origins.csv and destinations.csv. Returns its number of ways."""
    random = np.random.default_rng(1)
    ways = -(-SEGMENTS // segments_per_street)
    side = int(np.sqrt(ways / KEPT_STREETS / 2)) + 2
    numbers = np.arange(side * side).reshape(side, side)
    corners = BLOCK * (np.argwhere(numbers >= 0) + random.uniform(-0.3, 0.3, (side * side, 2)))
    streets = np.vstack(
        [np.column_stack([lattice[:-1].ravel(), lattice[1:].ravel()]) for lattice in (numbers, numbers.T)]
    )
    is_main = np.tile(np.arange(side) % MAIN_ROAD_EVERY == 0, 2 * (side - 1))
    kept = np.sort(np.argsort(np.where(is_main, 0, random.random(len(streets))), kind="stable")[:ways])
    starts, ends = streets[kept].T
    shares = np.linspace(0, 1, segments_per_street + 1)[1:-1, None]
    bends = corners[starts, None] + shares * (corners[ends] - corners[starts])[:, None]
    bends += BLOCK * random.uniform(-0.03, 0.03, bends.shape)
    bend_numbers = len(corners) + np.arange(bends.size // 2).reshape(ways, segments_per_street - 1)
    paths = np.column_stack([starts, bend_numbers, ends]) + 1
    is_one_way = ~is_main[kept] & (random.random(ways) < ONE_WAY_STREETS)

    with (folder / "city.osm").open("w") as file:
        file.write('<osm version="0.6">\n')
        for number, (x, y) in enumerate(np.vstack([corners, bends.reshape(-1, 2)]).tolist(), 1):
            file.write(f'<node id="{number}" lon="{x:.7f}" lat="{y:.7f}"/>\n')
        for way, path in enumerate(paths.tolist()):
            nodes = "".join(f'<nd ref="{node}"/>' for node in path)
            tags = f'<tag k="highway" v="{"primary" if is_main[kept[way]] else "residential"}"/>'
            tags += '<tag k="oneway" v="yes"/>' if is_one_way[way] else ""
            file.write(f'<way id="{way + 1}">{nodes}{tags}</way>\n')
        file.write("</osm>\n")
    for name, count in (("origins", ORIGINS), ("destinations", DESTINATIONS)):
        places = random.uniform(0, BLOCK * (side - 1), (count, 2))
        np.savetxt(folder / f"{name}.csv", places, "%.7f", ",", header="lon,lat", comments="")
    return ways


def _by_car(segments_per_street: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        ways = write_city(folder, segments_per_street)
        qgis = new_profile(folder / "profile")
        given = {"ORIGINS": "origins.csv", "DESTINATIONS": "destinations.csv", "NETWORK": "city.osm"}
        command = qgis.command("travelcosts", given | {"NETWORK_MODE": "1", "OUTPUT": "minutes.csv"})
        started = time.perf_counter()
        done = subprocess.run(command, env=qgis.environment, cwd=folder, capture_output=True, text=True, check=True)
        seconds = time.perf_counter() - started
    (routing,) = re.findall(r"Found the travel of [\d,]+ pairs in ([\d.]+) s", done.stdout)
    head("Segments", "Ways", "Pairs", "From the layers to the array", "In all, with the CSV file")
    row(SEGMENTS, ways, ORIGINS * DESTINATIONS, f"{float(routing):.0f} s", f"{seconds:.0f} s")


def million_segments() -> None:
    """`travelcosts` by car on a raw extract, through `qgis_process`, with five segments to a street."""
    _by_car(5)


def million_streets() -> None:
    """The hard case: every segment is a way of its own, between two junctions."""
    _by_car(1)


CASES = (against_qgis, million_segments, million_streets)
