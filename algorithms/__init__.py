"""Everything that imports QGIS: the Processing algorithms, and the way from layers to arrays and back."""

from qgis.core import QgsApplication

from ..solvers.core import language

# Before any module below makes its labels. QGIS itself only changes language when it restarts.
# Its translation follows `qgis --lang` too, which its locale does not.
_translation = getattr(QgsApplication.instance(), "translation", str)
language.use(_translation() or QgsApplication.locale())
