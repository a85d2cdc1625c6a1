"""Noticing a file that was cut short, in the formats where GDAL would read zeros instead."""

from __future__ import annotations

from osgeo import gdal


def missing_bytes(dataset: gdal.Dataset) -> int:
    """At least how many bytes an ENVI or classic netCDF file lacks. Others fail when read."""
    needed_by = {"ENVI": _envi_bytes, "netCDF": _netcdf_bytes}.get(dataset.GetDriver().ShortName)
    files = dataset.GetFileList()
    status = gdal.VSIStatL(files[0]) if needed_by and files else None
    if needed_by is None or status is None:
        return 0
    return max(needed_by(dataset, files[0]) - status.size, 0)


def _envi_bytes(dataset: gdal.Dataset, _path: str) -> int:
    header = dataset.GetMetadata("ENVI")
    if header.get("file_compression", "0") != "0":
        return 0
    cells = dataset.RasterXSize * dataset.RasterYSize * dataset.RasterCount
    return cells * gdal.GetDataTypeSize(dataset.GetRasterBand(1).DataType) // 8


def _netcdf_bytes(_dataset: gdal.Dataset, path: str) -> int:
    """The size of all variables. Only the classic format stores them uncompressed."""
    file = gdal.VSIFOpenL(path, "rb")
    if file is None:
        return 0
    is_classic = gdal.VSIFReadL(1, 3, file) == b"CDF"
    gdal.VSIFCloseL(file)
    try:
        whole = gdal.OpenEx(path, gdal.OF_MULTIDIM_RASTER) if is_classic else None
    except RuntimeError:
        whole = None
    if whole is None:
        return 0
    group = whole.GetRootGroup()
    arrays = [group.OpenMDArray(name) for name in group.GetMDArrayNames() or ()]
    return sum(
        array.GetTotalElementsCount() * array.GetDataType().GetSize()
        for array in arrays
        if array is not None and array.GetDataType().GetClass() == gdal.GEDTC_NUMERIC
    )
