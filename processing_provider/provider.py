"""The toolbox entry that holds the algorithms and the sample models."""

from __future__ import annotations

import importlib
import inspect
import pkgutil
from collections.abc import Iterator

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from . import algorithms
from .base import ICON, Algorithm
from .sample_models import FOLDER, SampleModel
from .translation import tr

# The registry keeps only the C++ half of a provider, which has no algorithms without this one.
_registered: set[VisibilityIndexProvider] = set()


class VisibilityIndexProvider(QgsProcessingProvider):
    def __init__(self) -> None:
        super().__init__()
        # Here a broken install raises an error; inside `loadAlgorithms` it would abort the process.
        self._classes = list(_algorithm_classes())

    def load(self) -> bool:
        _registered.add(self)
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        _registered.discard(self)

    def id(self) -> str:
        return "visibilityindex"

    def name(self) -> str:
        return tr("Visibility Index")

    def icon(self) -> QIcon:
        return QIcon(str(ICON))

    def svgIconPath(self) -> str:
        return str(ICON)

    def loadAlgorithms(self) -> None:
        for kind in self._classes:
            self.addAlgorithm(kind())
        for path in sorted(FOLDER.glob("*.model3")):
            self.addAlgorithm(SampleModel(path))


def _algorithm_classes() -> Iterator[type[Algorithm]]:
    for found in pkgutil.iter_modules(algorithms.__path__):
        module = importlib.import_module(f".{found.name}", algorithms.__name__)
        for _, kind in inspect.getmembers(module, inspect.isclass):
            if issubclass(kind, Algorithm) and kind.__module__ == module.__name__:
                yield kind
