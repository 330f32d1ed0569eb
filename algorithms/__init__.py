"""Everything that imports QGIS: the Processing algorithms, and the way from layers to arrays and back."""

from qgis.core import QgsApplication

from ..solvers.core import language


def _language_of_qgis() -> str:
    """Its translation follows `qgis --lang` too, which its locale does not. A script's application may have none."""
    try:
        return str(QgsApplication.instance().translation() or QgsApplication.locale())
    except AttributeError:
        return str(QgsApplication.locale())


# Before any module below makes its labels. QGIS itself only changes language when it restarts.
language.use(_language_of_qgis())
