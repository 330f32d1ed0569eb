"""Seeded property: a town's streets give the same minutes, however they are drawn, measured, tagged and saved."""

import itertools
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem
from support import UTM, X, Y, vector
from travelling import trips_fixture

from allocus.algorithms.gis.projection import reproject

trips = trips_fixture()

SIDE = 4
BLOCK = 300
"""Metres between corners."""
MILE = 1.609344
CORNERS = list(itertools.product(range(SIDE), repeat=2))
SYSTEMS = [UTM, "EPSG:4326", "EPSG:3857", "EPSG:3035", "PROJ:+proj=utm +zone=33 +datum=WGS84 +units=us-ft"]
SUFFIXES = ["gpkg", "shp", "fgb", "sqlite"]
WORDS = [{1: "yes", -1: "-1", 0: "no"}, {1: "F", -1: "T", 0: "B"}, {1: "forward", -1: "backward", 0: ""}]


@dataclass(frozen=True)
class Street:
    """It runs right across the town, and has a corner at each vertex."""

    xy: np.ndarray
    direction: int
    kmh: float


def town(random):
    """The streets, and the minutes between the corners by Floyd and Warshall's method. The outer ring is two-way."""
    minutes = np.where(np.eye(len(CORNERS)), 0, math.inf)
    streets = []
    numbers = np.arange(len(CORNERS)).reshape(SIDE, SIDE)
    for position, corners in (*enumerate(numbers), *enumerate(numbers.T)):
        direction = random.choice([0, 1, -1]) if 0 < position < SIDE - 1 else 0
        kmh = MILE * random.choice([10, 20, 30, 45])
        streets.append(Street(BLOCK * np.array(CORNERS, float)[corners] + [X, Y], direction, kmh))
        minutes[corners[:-1], corners[1:]] = 60 * BLOCK / 1000 / kmh if direction >= 0 else math.inf
        minutes[corners[1:], corners[:-1]] = 60 * BLOCK / 1000 / kmh if direction <= 0 else math.inf
    for via in range(len(CORNERS)):
        minutes = np.minimum(minutes, minutes[:, via, None] + minutes[via])
    return streets, minutes


def features(street, random, is_bare):
    """One street as features, each a list of parts with its direction. A bare one has vertices only where it is cut."""
    found = []
    for direction in (1, -1) if street.direction == 0 and random.random() < 0.3 else (street.direction,):
        cuts = [0, *np.flatnonzero(random.random(SIDE - 2) < 0.4) + 1, SIDE - 1]
        parts = [street.xy[first : last + 1] for first, last in itertools.pairwise(cuts)]
        parts = [part[[0, -1]] for part in parts] if is_bare else parts
        for group in [parts] if random.random() < 0.5 else [[part] for part in parts]:
            is_reversed = random.random() < 0.5
            found.append(([part[::-1] for part in group], -direction) if is_reversed else (group, direction))
    return found


def saved(streets, random, seed):
    """The parameters that describe the streets in one of many ways."""
    way = seed % 4
    crs = QgsCoordinateReferenceSystem(SYSTEMS[seed % len(SYSTEMS)])
    words = WORDS[random.integers(len(WORDS))]
    height = random.choice(["", " 12"])
    is_bare = way == 0
    rows = []
    for street in streets:
        for parts, direction in features(street, random, is_bare):
            moved = [reproject(part, QgsCoordinateReferenceSystem(UTM), crs) for part in parts]
            text = ",".join("(" + ",".join(f"{x!r} {y!r}{height}" for x, y in part.tolist()) + ")" for part in moved)
            speed = random.choice([f"{street.kmh / MILE:.0f} mph", f"{street.kmh:.5f}", f"{street.kmh:.5f} km/h"])
            hours = sum(np.abs(part[-1] - part[0]).sum() for part in parts) / 1000 / street.kmh
            rows.append(f'"MULTILINESTRING({text})",primary,{words[direction]},{speed},{3600 * hours}\n')
    Path("plain.csv").write_text("WKT,highway,oneway,maxspeed,seconds\n" + "".join(random.permutation(rows)))
    path = f"roads.{random.choice(SUFFIXES)}"
    source = gdal.OpenEx("plain.csv", open_options=["KEEP_GEOM_COLUMNS=NO"])
    kind = "MULTILINESTRING" + "Z" * bool(height)
    gdal.VectorTranslate(path, source, dstSRS=crs.toWkt(), reproject=False, geometryType=kind)
    ways = [
        {"SPEED": "maxspeed", "DIRECTION_FIELD": "oneway", "JOIN_CROSSINGS": True},
        {"SPEED": "maxspeed", "DIRECTION": "upper(oneway)"},
        {"ROAD_COST": "seconds / 60", "DIRECTION_FIELD": "oneway"},
        {"NETWORK_MODE": 1},
    ]
    return {"NETWORK": str(Path(path).absolute()), **ways[way]}


@pytest.mark.parametrize("seed", range(20))
def test_the_minutes_between_the_corners_are_the_same(trips, seed):
    random = np.random.default_rng(seed)
    streets, expected = town(random)
    system = random.choice(SYSTEMS[:3])
    xy = BLOCK * np.array(CORNERS, float) + [X, Y]
    xy = reproject(xy, QgsCoordinateReferenceSystem(UTM), QgsCoordinateReferenceSystem(system))
    order = random.permutation(len(CORNERS)).tolist()
    found = trips(vector("corners", xy[order].tolist(), system, name=order), **saved(streets, random, seed))
    minutes = [[found[f"{start}>{end}"] for end in range(len(CORNERS))] for start in range(len(CORNERS))]
    assert np.array(minutes, float) == pytest.approx(expected, rel=5e-4, abs=1e-3)  # UTM's scale is 0.9996 there.
