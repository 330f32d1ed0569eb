"""A button that fills a dialog with the inputs of the last run of its family, in this project."""

from typing import Any

from qgis import core
from qgis.PyQt.QtWidgets import QDialogButtonBox

from ...solvers.core.language import tr
from .layouts import add_button

_BY_FAMILY: dict[str, dict[str, Any]] = {}


def remember(family: str, values: dict[str, Any]) -> None:
    """Layers are kept by their ids, since they may be removed."""
    _BY_FAMILY[family] = {name: _by_id(value) for name, value in values.items()}


def forget() -> None:
    """For when the project is closed."""
    _BY_FAMILY.clear()


def offer(dialog: Any, family: str) -> None:
    """Only where there was such a run. Nothing is filled in unasked, since an advanced input could go unseen."""
    if family in _BY_FAMILY:
        button = add_button(dialog, tr("Inputs of the last run"), QDialogButtonBox.ButtonRole.ResetRole)
        button.setObjectName("allocus_last_inputs")
        button.clicked.connect(lambda: dialog.setParameters(dict(_BY_FAMILY.get(family, {}))))


def _by_id(value: Any) -> Any:
    if isinstance(value, list):
        return [_by_id(item) for item in value]
    return value.id() if isinstance(value, core.QgsMapLayer) else value
