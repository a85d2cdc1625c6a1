"""Refusing outputs that would overwrite an input, or that are too large to be of use."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from osgeo import gdal
from qgis.core import QgsMapLayer, QgsProviderRegistry

from ..terrain import MAX_POINTS, DemSource
from ..terrain.gdal_errors import quiet_gdal
from ..translation import tr

MAX_FEATURES = MAX_POINTS

_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg", ".qpj", ".qix", ".sbn", ".sbx")


def require_feature_count(count: float, advice: str) -> None:
    """Refuse a vector output of more than `MAX_FEATURES`, with the figure and `advice`."""
    if count > MAX_FEATURES:
        text = tr("The output would have {0:,.0f} features, and the limit is {1:,}. {2}")
        raise ValueError(text.format(count, MAX_FEATURES, advice))


def dataset_files(path: Path) -> list[Path]:
    """`path`, and the files beside it that belong to it and would mislead if left stale."""
    if path.suffix.lower() == ".shp":
        return [path, *(path.with_suffix(suffix) for suffix in _SHAPEFILE_PARTS)]
    endings = ("", ".aux.xml", ".ovr", ".msk", "-wal", "-shm", "-journal")
    return [path.with_name(path.name + ending) for ending in endings]


def same_file(one: Path, other: Path) -> bool:
    """Also through links, and on file systems that ignore case."""
    try:
        return one.samefile(other)
    except OSError:
        return os.path.normcase(os.path.realpath(one)) == os.path.normcase(os.path.realpath(other))


class InputFiles:
    """The files and tables that a run reads."""

    def __init__(self) -> None:
        self._files: list[tuple[Path, str]] = []
        self._tables: list[tuple[Path, str, str]] = []

    def add_layer(self, layer: QgsMapLayer) -> None:
        self._add(layer.providerType(), layer.source(), layer.name())

    def add_dem(self, dem: DemSource) -> None:
        self._add("gdal", dem.path, dem.name)
        self._files += [(Path(file), dem.name) for file in _raster_files(dem.path, set())]

    def _add(self, provider: str, source: str, name: str) -> None:
        parts = QgsProviderRegistry.instance().decodeUri(provider, source)
        path = Path(parts.get("path") or "")
        if path.name:
            self._tables.append((path, parts.get("layerName") or "", name))
            self._files += [(file, name) for file in dataset_files(path)]

    def refuse_files(self, targets: Iterable[Path]) -> None:
        for target in filter(Path.exists, targets):
            for file, layer in self._files:
                if same_file(target, file):
                    raise _overwrites(str(target), layer)

    def styled_by(self, style_file: Path) -> str | None:
        """The name of an input that QGIS would open with this .qml file."""
        for path, _, layer in self._tables:
            if same_file(style_file, path.with_suffix(".qml")):
                return layer
        return None

    def refuse_table(self, database: Path, table: str) -> None:
        """Another table of an input's GeoPackage is a fine output; the input's own is not."""
        for path, name, layer in self._tables:
            if same_file(database, path) and _table_name(database, table) == _table_name(
                path, name
            ):
                raise _overwrites(f"{database}, {table}", layer)


def _overwrites(output: str, layer: str) -> ValueError:
    text = tr("The output “{0}” would overwrite the input “{1}”. Choose another name for it.")
    return ValueError(text.format(output, layer))


def _open(name: str, kind: int) -> gdal.Dataset | None:
    try:
        with quiet_gdal():
            return gdal.OpenEx(name, kind)
    except RuntimeError:
        return None


def _table_name(path: Path, name: str) -> str:
    """The table that a layer reads: without a name, the file's first."""
    dataset = None if name else _open(str(path), gdal.OF_VECTOR)
    if dataset is not None and dataset.GetLayerCount():
        name = dataset.GetLayer(0).GetName()
    return name.lower()


def _raster_files(source: str, seen: set[str]) -> Iterator[str]:
    """All that GDAL reads for a raster: its side files, and the members of nested VRTs."""
    seen.add(source)
    dataset = _open(source, gdal.OF_RASTER)
    for name in (dataset and dataset.GetFileList()) or []:
        yield name
        if name.lower().endswith(".vrt") and name not in seen:
            yield from _raster_files(name, seen)
