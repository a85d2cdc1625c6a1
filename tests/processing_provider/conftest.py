import pytest
from qgis.gui import QgsBrowserGuiModel
from qgis.PyQt import sip
from qgis.PyQt.QtWidgets import QWidget


@pytest.fixture
def window(qgis_iface, monkeypatch):
    """A parent for Processing's dialogs, which ask for a browser that pytest-qgis lacks."""
    browser = QgsBrowserGuiModel()
    monkeypatch.setattr(qgis_iface, "browserModel", lambda: browser, raising=False)
    parent = QWidget()
    yield parent
    # Dialogs that outlive the provider or QGIS crash it.
    sip.delete(parent)
