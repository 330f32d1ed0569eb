"""Reading a Marxan project: `input.dat`, and the tables that it names. QGIS imports this, so it needs only NumPy."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.encodings import decode
from ..core.errors import InputError, figure
from ..core.language import tr
from .marxan_table import MarxanTable
from .problem import Boundaries, Problem, SparseAmounts, sum_amounts

LOCKED_IN = 2
LOCKED_OUT = 3
"""Of a unit's status. 0 is free, and so is 1, which only says where Marxan's annealing starts."""
USUAL_NAMES = {
    "PUNAME": ("pu.dat",),
    "SPECNAME": ("spec.dat",),
    "PUVSPRNAME": ("puvspr.dat", "puvspr2.dat", "puvsp.dat", "puvspr_sporder.dat", "sporder.dat"),
}
IDLE_SETTINGS = {
    "COSTTHRESH": 0,
    "CLUMPTYPE": 0,
    "MISSLEVEL": 1,
    "ASYMMETRICCONNECTIVITY": 0,
    "CONNECTIVITYIN": 0,
    "PROBABILITYWEIGHTING": 0,
}
"""Those that are not modelled, with the value at which each does nothing."""
UNMODELLED_FILES = ("BLOCKDEFNAME", "PENALTYNAME", "CONNECTIONFILESNAME", "ZONESNAME")
UNMODELLED_COLUMNS = ("spf", "target2", "targetocc", "sepdistance", "sepnum", "ptarget1d", "ptarget2d", "prob")

Warn = Callable[[str], None]


@dataclass(frozen=True)
class Project:
    """What the files say."""

    problem: Problem
    """Under the goal of least cost, with the project's targets and boundary cost."""
    feature_ids: tuple[str, ...]
    """The problem has the features' names, where there are any."""
    xy: np.ndarray | None
    """(units, 2): their places, where the file gives them."""
    files: tuple[Path, ...]


def read_project(path: Path | str, warn: Warn = print, percent: float = 30.0) -> Project:
    """`path` is that of `input.dat`. The targets are `percent` of each total only where the project has none."""
    settings = _Settings(Path(path), warn)
    units = MarxanTable(settings.file("PUNAME"))
    features = MarxanTable(settings.file("SPECNAME"))
    holdings = MarxanTable(settings.file("PUVSPRNAME", "MATRIXSPORDERNAME"))
    tables = [units, features, holdings]
    unit_numbers = units.numbering()
    feature_numbers = features.numbering()
    amounts = _amounts(holdings, unit_numbers, feature_numbers, units.name, warn)
    boundary_cost = settings.number("BLM")
    boundaries = None
    if settings.names_boundaries(are_needed=boundary_cost > 0):
        tables.append(MarxanTable(settings.file("BOUNDNAME", "CONNECTIONNAME")))
        boundaries = _boundaries(tables[-1], unit_numbers, units.name, warn)
    elif boundary_cost:
        warn(tr('"{0}" names no boundary file, so its BLM of {1} is not used.', Path(path).name, figure(boundary_cost)))
        boundary_cost = 0.0
    _warn_of_unmodelled(settings, tables, warn)
    status = units.numbers("status", 0.0)
    for row in np.flatnonzero(~np.isin(status, range(LOCKED_OUT + 1)))[:1].tolist():
        raise InputError(tr("{0} has the status {1}. It must be 0, 1, 2 or 3.", units.label(row), figure(status[row])))
    if not units.has("cost"):
        warn(tr('"{0}" has no column "cost". Each unit costs 1.', units.name))
    problem = Problem(
        units.numbers("cost") if units.has("cost") else np.ones(len(status)),
        amounts,
        _targets(features, sum_amounts(amounts, len(feature_numbers)), percent, warn),
        boundaries,
        boundary_cost,
        locked_in=np.flatnonzero(status == LOCKED_IN),
        locked_out=np.flatnonzero(status == LOCKED_OUT),
        ids=tuple(unit_numbers),
        feature_names=_names(features, list(feature_numbers)),
    )
    return Project(problem, tuple(feature_numbers), _places(units), (Path(path), *(table.path for table in tables)))


class _Settings:
    """The lines of `input.dat`, each a name and a value. Marxan takes all others as comments."""

    def __init__(self, path: Path, warn: Warn) -> None:
        self._path = path
        self._warn = warn
        if not path.is_file():
            raise InputError(tr('The Marxan project "{0}" was not found. Choose its input.dat.', path))
        self.values: dict[str, str] = {}
        for line in decode(path.read_bytes())[0].lstrip("\ufeff").splitlines():
            if found := re.fullmatch(r"\s*([A-Za-z0-9]+)[\s=]+(.*\S)\s*", line):
                self.values.setdefault(found[1].upper(), found[2].strip("\"'"))
        if not self.values.keys() & {"INPUTDIR", "BLM", *USUAL_NAMES}:
            raise InputError(tr('"{0}" has none of the settings of a Marxan project. Choose its input.dat.', path.name))

    def number(self, name: str, default: float = 0.0) -> float:
        """A comment may follow it."""
        text = self.values.get(name, str(default)).split()[0]
        try:
            return float(text.replace(",", "."))
        except ValueError:
            raise InputError(tr('{0} is "{1}" in "{2}", which is not a number.', name, text, self._path.name)) from None

    def names_boundaries(self, are_needed: bool) -> bool:
        """A file that is named but absent is no fault while its lengths cost nothing."""
        name = self.values.get("BOUNDNAME") or self.values.get("CONNECTIONNAME") or "NULL"
        return name.upper() != "NULL" and (are_needed or self._find(name) is not None)

    def file(self, *settings: str) -> Path:
        """The first that these settings name and that exists, or else one of the usual names."""
        given = [self.values[setting] for setting in settings if setting in self.values]
        for name in (*given, *USUAL_NAMES.get(settings[0], ())):
            if found := self._find(name):
                if given and name != given[0]:
                    self._warn(tr('"{0}" was not found. "{1}" is read in its place.', given[0], found.name))
                return found
        name = given[0] if given else USUAL_NAMES[settings[0]][0]
        folder = self.values.get("INPUTDIR", ".")
        raise InputError(
            tr('The file "{0}" ({1}) of "{2}" was not found in "{3}".', name, settings[0], self._path.name, folder)
        )

    def _find(self, name: str) -> Path | None:
        """A path from another computer leads nowhere here, so ever less of its start is kept."""
        folder = self.values.get("INPUTDIR", "input").replace("\\", "/")
        name = name.replace("\\", "/")
        whole = name if re.match(r"/|[A-Za-z]:", name) else f"{folder}/{name}"
        steps = [step for step in whole.split("/") if step not in ("", ".")]
        home = self._path.absolute().parent
        if (home / whole).is_file():
            return home / whole
        return next(filter(None, (_in_any_case(home, steps[start:]) for start in range(len(steps)))), None)


def _in_any_case(folder: Path, steps: list[str]) -> Path | None:
    for step in steps:
        if not folder.is_dir():
            return None
        if not (folder / step).exists():
            step = next((entry.name for entry in sorted(folder.iterdir()) if entry.name.lower() == step.lower()), step)
        folder /= step
    return folder if folder.is_file() else None


def _amounts(
    table: MarxanTable, units: dict[str, int], features: dict[str, int], units_file: str, warn: Warn
) -> SparseAmounts:
    """From a row for each unit and feature, or from the older form with a column for each feature."""
    if not table.has("amount") and any(name in features for name in table.header):
        columns = table.header[1:]
        holders = np.tile(table.positions(table.header[0], units, units_file), len(columns))
        ids = [name for name in columns for _ in range(len(table))]
        values = np.concatenate([table.numbers(name, 0.0) for name in columns])
    else:
        holders = table.positions("pu", units, units_file)
        ids = table.ids("species")
        values = table.numbers("amount")
    if unknown := sorted(set(ids) - features.keys()):
        text = tr(
            'Features of "{0}" that the project does not list, and that are left out: {1:,}, such as {2}.',
            table.name,
            len(unknown),
            unknown[0],
        )
        warn(text)
    held = np.array([features.get(name, -1) for name in ids], int)
    is_kept = (held >= 0) & (values > 0)
    return SparseAmounts(held[is_kept], holders[is_kept], values[is_kept])


def _targets(features: MarxanTable, totals: np.ndarray, percent: float, warn: Warn) -> np.ndarray:
    """As in Marxan, a `prop` above 0 overrides a `target`, and −1 is none."""
    if not (features.has("prop") or features.has("target")):
        warn(tr('"{0}" has no column "target" or "prop". Each target is {1}%.', features.name, figure(percent)))
        return totals * percent / 100
    shares = features.numbers("prop", 0.0, least=-1)
    for row in np.flatnonzero(shares > 1)[:1].tolist():
        raise InputError(
            tr("{0} has the prop {1}. It is a share, from 0 to 1.", features.label(row), figure(shares[row]))
        )
    return np.where(shares > 0, shares * totals, features.numbers("target", 0.0, least=-1).clip(0))


def _names(features: MarxanTable, ids: list[str]) -> tuple[str, ...]:
    given = features.column("name") if features.has("name") else ids
    names = [name or number for name, number in zip(given, ids, strict=True)]
    return tuple(
        name if names.count(name) == 1 else f"{name} ({number})" for name, number in zip(names, ids, strict=True)
    )


def _places(units: MarxanTable) -> np.ndarray | None:
    if not (units.has("xloc") and units.has("yloc")):
        return None
    xy = np.column_stack([units.numbers(name, math.nan, -math.inf) for name in ("xloc", "yloc")])
    return xy if np.isfinite(xy).all() and np.ptp(xy, axis=0).any() else None


def _boundaries(table: MarxanTable, units: dict[str, int], units_file: str, warn: Warn) -> Boundaries:
    """A unit's boundary with itself is its edge of the study area. Rows that repeat are stretches, and add up."""
    count = len(units)
    first, second = (table.positions(name, units, units_file) for name in ("id1", "id2"))
    lengths = table.numbers("boundary")
    exposed = np.bincount(first, lengths * (first == second), count).astype(float)
    is_shared = (first != second) & (lengths > 0)
    keys, pair = np.unique(
        (np.minimum(first, second) * count + np.maximum(first, second))[is_shared], return_inverse=True
    )
    ways = np.array(
        [np.bincount(pair, (lengths * way)[is_shared], len(keys)) for way in (first < second, first > second)]
    )
    if both := int(ways.all(axis=0).sum()):
        warn(
            tr('Pairs that "{0}" lists both ways round: {1:,}. Each counts once, at its mean length.', table.name, both)
        )
    return Boundaries(np.column_stack(np.divmod(keys, count)), ways.sum(axis=0) / (1 + ways.all(axis=0)), exposed)


def _warn_of_unmodelled(settings: _Settings, tables: list[MarxanTable], warn: Warn) -> None:
    names = [name for name, idle in IDLE_SETTINGS.items() if settings.number(name, idle) != idle]
    names += [name for name in UNMODELLED_FILES if settings.values.get(name, "NULL").upper() != "NULL"]
    for table in tables:
        names += [name for name in UNMODELLED_COLUMNS if (table.numbers(name, 0.0, -math.inf) > 0).any()]
    if names:
        warn(
            tr(
                "These Marxan settings are not modelled: {0}. A target counts only amounts, and is never traded "
                "for a penalty.",
                ", ".join(dict.fromkeys(names)),
            )
        )
