"""Offering to install numba into the user's profile, from the message bar."""

from __future__ import annotations

import html
import shutil
import tempfile
from pathlib import Path
from typing import Any, Callable

from qgis.core import Qgis, QgsMessageLog
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, QProcess, pyqtSignal
from qgis.PyQt.QtWidgets import QApplication, QProgressBar, QPushButton, QWidget

from ..processing_provider.dependencies import (
    install_command,
    install_command_text,
    numba_is_present,
    package_folder,
)

TITLE = "Visibility Index"
# pip's lines that start a step: one for each of numba, llvmlite and numpy, then the unpacking.
_STEP_WORDS = ("Collecting", "Installing")
_STEPS = 4


class NumbaSetup(QObject):
    """Shows the offer, runs pip without stalling the window, and reports how it went."""

    installed = pyqtSignal()

    def __init__(self, iface: Any) -> None:
        super().__init__()
        self._iface = iface
        self._item: Any = None
        self._progress: Any = None
        self._pip: QProcess | None = None
        self._staging = Path()
        self._output: list[str] = []

    def offer_if_missing(self) -> None:
        if not numba_is_present():
            self.offer(self.tr("The Python package numba is needed, and is not installed."))

    def offer(self, reason: str) -> None:
        """Say `reason`, as plain text, beside the buttons. Does nothing while pip runs."""
        if self._pip is not None:
            return
        self._show(
            # What follows a first line is the command, which has its own button.
            reason.partition("\n")[0],
            Qgis.MessageLevel.Warning,
            _button("VisibilityIndexInstallNumba", self.tr("Install numba"), self.install),
            _button("VisibilityIndexCopyCommand", self.tr("Copy command"), self._copy_command),
        )

    def install(self) -> None:
        """Start pip. It fills a folder beside the final one, so no half install is ever found."""
        if self._pip is not None:
            return
        folder = package_folder()
        try:
            folder.parent.mkdir(parents=True, exist_ok=True)
            self._staging = Path(tempfile.mkdtemp(prefix="installing-", dir=folder.parent))
        except OSError as error:
            self._fail(str(error))
            return

        self._progress = QProgressBar()
        self._progress.setRange(0, _STEPS + 1)
        self._progress.setValue(0)
        self._progress.setMaximumWidth(200)
        self._show(
            self.tr("Installing numba into your QGIS profile…"),
            Qgis.MessageLevel.Info,
            self._progress,
            _button("VisibilityIndexCancelNumba", self.tr("Cancel"), self._cancel),
        )
        self._output = []
        self._pip = QProcess(self)
        self._pip.setProcessChannelMode(QProcess.ProcessChannelMode.MergedChannels)
        self._pip.readyRead.connect(self._read)
        self._pip.finished.connect(self._finish)
        self._pip.errorOccurred.connect(self._check_started)
        program, *arguments = install_command(self._staging)
        self._pip.start(program, arguments)

    def close(self) -> None:
        """Stop pip and take the message down."""
        self._stop()
        self._hide()

    def _read(self) -> None:
        while self._pip is not None and self._pip.canReadLine():
            line = bytes(self._pip.readLine()).decode(errors="replace").strip()
            if line:
                self._output.append(line)
            # The user may have closed the message; pip goes on.
            if line.startswith(_STEP_WORDS) and not sip.isdeleted(self._progress):
                self._progress.setValue(min(self._progress.value() + 1, _STEPS))

    def _check_started(self, error: Any) -> None:
        if self._pip is not None and error == QProcess.ProcessError.FailedToStart:
            self._fail(f"{self._pip.program()}: {self._pip.errorString()}")

    def _finish(self, code: int, status: Any) -> None:
        self._read()
        QgsMessageLog.logMessage(
            html.escape("\n".join(self._output), quote=False), TITLE, Qgis.MessageLevel.Info
        )
        if code != 0 or status != QProcess.ExitStatus.NormalExit:
            self._fail(self._cause())
            return
        try:
            _adopt(self._staging, package_folder())
        except OSError as error:
            self._fail(str(error))
            return
        self._stop()
        numba_is_present()
        self._show(self.tr("numba is installed. The tools are ready."), Qgis.MessageLevel.Success)
        self.installed.emit()

    def _cause(self) -> str:
        if any("No module named pip" in line for line in self._output):
            return self.tr("QGIS's Python has no pip. On Debian or Ubuntu, install python3-pip.")
        errors = [line for line in self._output if line.startswith("ERROR")] or self._output
        return errors[-1] if errors else self.tr("pip stopped without a message.")

    def _fail(self, cause: str) -> None:
        self._stop()
        self.offer(self.tr("numba could not be installed. {}").format(cause))

    def _cancel(self) -> None:
        self._stop()
        self.offer(self.tr("The installation was cancelled. The tools still need numba."))

    def _stop(self) -> None:
        pip, self._pip = self._pip, None
        if pip is not None:
            pip.blockSignals(True)
            pip.kill()
            pip.waitForFinished(1000)
            pip.deleteLater()
            shutil.rmtree(self._staging, ignore_errors=True)

    def _copy_command(self) -> None:
        QApplication.clipboard().setText(install_command_text())

    def _show(self, text: str, level: Any, *widgets: QWidget) -> None:
        self._hide()
        bar = self._iface.messageBar()
        self._item = bar.createMessage(TITLE, html.escape(text))
        for widget in widgets:
            self._item.layout().addWidget(widget)
        # A message with buttons stays until it is answered.
        bar.pushWidget(self._item, level, 0 if widgets else 8)

    def _hide(self) -> None:
        item, self._item = self._item, None
        if item is not None and not sip.isdeleted(item):
            self._iface.messageBar().popWidget(item)


def _button(name: str, text: str, action: Callable[[], None]) -> QPushButton:
    button = QPushButton(text)
    button.setObjectName(name)
    button.clicked.connect(lambda: action())
    return button


def _adopt(staging: Path, folder: Path) -> None:
    """Move pip's work into place, less the numpy that it brings: the host's must stay in use."""
    for copy in [*staging.glob("numpy*"), staging / "bin"]:
        shutil.rmtree(copy, ignore_errors=True)
    if folder.exists():
        shutil.rmtree(folder)
    staging.rename(folder)
