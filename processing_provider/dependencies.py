"""Finding numba, which most QGIS installs lack, and the command that installs it."""

from __future__ import annotations

import importlib
import importlib.util
import os
import shlex
import sys
from pathlib import Path

import numpy as np
from qgis.core import QgsApplication

NUMBA_REQUIREMENT = "numba>=0.57"


class MissingNumba(ImportError):
    """numba is absent or does not load. The message gives the command that installs it."""


def package_folder() -> Path:
    """Where numba is installed in the user's profile. It outlives upgrades of the plugin.

    numba is built for one Python and a range of numpy versions, so after an upgrade of QGIS
    the old copy is passed over and a fitting one is offered.
    """
    numpy_series = ".".join(np.__version__.split(".")[:2])
    host = f"py{sys.version_info.major}.{sys.version_info.minor}-numpy{numpy_series}"
    return Path(QgsApplication.qgisSettingsDirPath()) / "visibility_index" / host


def numba_is_present() -> bool:
    """Whether there is a numba to import. Quick, since it imports nothing."""
    folder = package_folder()
    if (folder / "numba").is_dir() and str(folder) not in sys.path:
        # First, to win over a host's numba that does not load. The host's numpy is imported
        # already, so a copy that pip left in the folder is never used.
        sys.path.insert(0, str(folder))
    importlib.invalidate_caches()
    return "numba" in sys.modules or importlib.util.find_spec("numba") is not None


def require_numba() -> None:
    """Import numba, or raise `MissingNumba`. Slow the first time: keep it off the GUI thread."""
    if not numba_is_present():
        raise _missing("is not installed")
    try:
        numba = importlib.import_module("numba")
        version = tuple(int(part) for part in numba.__version__.split(".")[:2])
        if version < (0, 57):
            raise ImportError(f"version {numba.__version__} is too old")
    except Exception as error:  # A numba built for another numpy fails in many ways.
        for name in [name for name in sys.modules if name.split(".")[0] in ("numba", "llvmlite")]:
            del sys.modules[name]
        raise _missing(f"does not load ({type(error).__name__}: {error})") from error


def _missing(cause: str) -> MissingNumba:
    return MissingNumba(
        f"Visibility Index needs the Python package numba, which {cause}. Install it with the "
        f"button that the plugin shows in QGIS, or with this command:\n{install_command_text()}"
    )


def install_command(folder: Path) -> list[str]:
    """pip's command line. Naming the host's numpy makes pip choose a numba that fits it."""
    return [
        str(_python()), "-m", "pip", "install", "--only-binary", ":all:", "--upgrade",
        "--target", str(folder), NUMBA_REQUIREMENT, f"numpy=={np.__version__}",
    ]  # fmt: skip


def install_command_text() -> str:
    """The command as the user would type it (on Windows, in the OSGeo4W Shell)."""
    words = install_command(package_folder())
    if os.name == "nt":
        return " ".join(word if word.strip("-").isalpha() else f'"{word}"' for word in words)
    return shlex.join(words)


def _python() -> Path:
    """The interpreter that QGIS embeds; on Windows and macOS `sys.executable` is QGIS itself."""
    running = Path(sys.executable or "")
    if running.name.lower().startswith("python"):
        return running
    versioned = f"python{sys.version_info.major}.{sys.version_info.minor}"
    folders = [Path(sys.prefix), Path(sys.prefix) / "bin", running.parent / "bin", running.parent]
    for name in ("python.exe", versioned, "python3", "python"):
        for folder in folders:
            if (folder / name).is_file():
                return folder / name
    return Path("python3")
