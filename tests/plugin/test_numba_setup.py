"""The offer to install numba, with the real pip and a folder of tiny wheels for its index."""

import sys
import zipfile

import numpy as np
import pytest
from qgis.gui import QgsMessageBar
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QProgressBar, QPushButton

from visibility_index.plugin.numba_setup import NumbaSetup
from visibility_index.processing_provider import dependencies


class Desktop:
    def __init__(self):
        self.bar = QgsMessageBar()
        self.bar.show()

    def messageBar(self):
        return self.bar

    def click(self, name):
        button = self.bar.currentItem().findChild(QPushButton, f"VisibilityIndex{name}")
        QTest.mouseClick(button, Qt.MouseButton.LeftButton)

    def outcome(self):
        """The message that replaces the progress bar."""
        for _ in range(6000):
            if not self.bar.currentItem().findChild(QProgressBar):
                break
            QTest.qWait(50)
        return self.bar.currentItem().text()


def write_wheel(folder, name, version):
    with zipfile.ZipFile(folder / f"{name}-{version}-py3-none-any.whl", "w") as wheel:
        info = f"{name}-{version}.dist-info"
        wheel.writestr(f"{name}/__init__.py", f"__version__ = {version!r}")
        wheel.writestr(
            f"{info}/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n"
        )
        wheel.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
        wheel.writestr(f"{info}/RECORD", "")


@pytest.fixture
def desktop(qgis_app):
    return Desktop()


@pytest.fixture
def index(tmp_path, monkeypatch):
    folder = tmp_path / "index"
    folder.mkdir()
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(folder))
    write_wheel(folder, "numpy", np.__version__)
    return folder


@pytest.fixture
def setup(desktop, index, tmp_path, monkeypatch):
    folder = tmp_path / "profile é" / "packages"
    for module in (dependencies, sys.modules[NumbaSetup.__module__]):
        monkeypatch.setattr(module, "package_folder", lambda: folder)
    monkeypatch.setattr(sys, "path", list(sys.path))
    setup = NumbaSetup(desktop)
    yield setup
    setup.close()


def test_nothing_is_offered_where_numba_is_present(setup, desktop):
    setup.offer_if_missing()
    assert desktop.bar.items() == []


def test_the_button_installs_numba_and_no_second_numpy(setup, desktop, index):
    write_wheel(index, "numba", "0.60.0")
    signals = []
    setup.installed.connect(lambda: signals.append(True))
    setup.offer("Missing.")
    desktop.click("InstallNumba")
    assert desktop.bar.currentItem().findChild(QProgressBar)
    assert "is installed" in desktop.outcome()
    folder = dependencies.package_folder()
    assert sorted(path.name for path in folder.iterdir()) == ["numba", "numba-0.60.0.dist-info"]
    assert list(folder.parent.iterdir()) == [folder]
    assert signals == [True] and sys.path[0] == str(folder)


def test_a_failed_install_gives_its_cause_and_leaves_nothing(setup, desktop):
    setup.install()
    assert "No matching distribution found for numba" in desktop.outcome()
    assert list(dependencies.package_folder().parent.iterdir()) == []


def test_a_python_that_does_not_start_is_named(setup, desktop, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python-gone"))
    setup.install()
    assert "python-gone" in desktop.outcome()


def test_cancel_leaves_nothing_and_offers_again(setup, desktop, index):
    write_wheel(index, "numba", "0.60.0")
    setup.install()
    desktop.click("CancelNumba")
    assert "cancelled" in desktop.outcome()
    assert list(dependencies.package_folder().parent.iterdir()) == []
    desktop.click("CopyCommand")
    assert QApplication.clipboard().text() == dependencies.install_command_text()


def test_the_reason_is_shown_as_text_and_closing_takes_it_down(setup, desktop):
    setup.offer("<b>broken</b>")
    assert desktop.bar.currentItem().text() == "&lt;b&gt;broken&lt;/b&gt;"
    setup.close()
    assert desktop.bar.items() == []
