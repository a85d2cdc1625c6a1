"""All that the plugin adds to the QGIS window: put up, wired together, and taken down."""

from __future__ import annotations

import html
from typing import Any

from qgis.core import Qgis, QgsMessageLog
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, Qt

from ...processing_provider.dependencies import MissingNumba
from ...processing_provider.terrain.line_warnings import ACROSS_AS_BENT, ALONG_GEODESIC, DRAWN_LINE
from ...processing_provider.translation import tr
from ..actions import Actions
from ..dock.dock import Dock
from ..jobs import Jobs
from ..messages import Messages
from ..numba_setup import NumbaSetup
from ..profiles.opening import has_profiles
from ..profiles.store import ProfileStore
from ..project_files import ProjectFiles
from ..text import TITLE
from ..warm_up import WarmUp
from .controller import Controller
from .export_dialogs import ExportDialogs
from .hover_sync import HoverSync
from .link_presenter import LinkPresenter
from .mast_planner import MastPlanner
from .preload import Preload
from .presenter import Presenter
from .project_watcher import ProjectWatcher
from .tool_manager import ToolManager
from .undo import QUndoStack
from .unused_options import UnusedOptions
from .viewshed_keeper import ViewshedKeeper
from .viewshed_preview import ViewshedPreview

_MENU = f"&{TITLE}"
_UNDO_STEPS = 50


class Wiring(QObject):
    def __init__(self, iface: Any) -> None:
        super().__init__()
        self._iface = iface
        self.actions = Actions(iface.mainWindow())
        self.dock = Dock(iface, self.actions)
        self._messages = Messages(iface.messageBar())
        self.jobs, self.files, self.history = Jobs(self), ProjectFiles(self), QUndoStack(self)
        self.history.setUndoLimit(_UNDO_STEPS)
        self.store = ProfileStore(self.files, self)
        dock, store, jobs, messages = self.dock, self.store, self.jobs, self._messages
        self._options, self._picker = dock.options_panel, dock.picker
        self._progress = dock.progress
        self.hover = HoverSync(iface.mapCanvas(), dock.plot, self)
        planner = MastPlanner(self._options.masts, jobs, messages, self)
        self.presenter = Presenter(dock, self.hover, planner, self)
        self.links = LinkPresenter(dock, iface.mapCanvas(), self.presenter, self)
        self.controller = Controller(
            self._options, self._picker, self.presenter, store, self.history, jobs, messages, self
        )
        self._unused = UnusedOptions(self._options, self.presenter, self.links, messages, self)
        self.keeper = ViewshedKeeper(self.files, self.history, jobs, messages, self)
        self.preview = ViewshedPreview(iface, dock, self.hover, self.keeper, self)
        self._tools = ToolManager(
            iface, self.actions, dock, self.controller, self.preview.tool, jobs, messages, self
        )
        self._exports = ExportDialogs(dock, self.presenter, self.links, store, jobs, messages)
        self._numba, self.warm_up = NumbaSetup(iface), WarmUp(self)
        self._preload = Preload(self)
        self.files.check_out()
        self._watcher = ProjectWatcher(iface, store, self)
        self._active_id = ""
        self._reopened_id = ""  # a layer to show once the panel is open

        buttons = [*self.actions.starters, self.actions.panel]
        self._commands = [*buttons, self.actions.help]
        self._toolbar = iface.addToolBar(TITLE)
        self._toolbar.setObjectName("VisibilityIndexToolBar")
        self._toolbar.addActions(buttons)
        for action in self._commands:
            iface.addPluginToMenu(_MENU, action)
        iface.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, self.dock)
        self.dock.hide()  # until it is wanted; QGIS restores what the user had
        self.dock.setToggleVisibilityAction(self.actions.panel)

        self._connect_own()
        self._connect_project()
        self._show_state()
        self._numba.offer_if_missing()
        self._numba.installed.connect(self.warm_up.begin)
        self.warm_up.begin()

    def close(self) -> None:
        self._watcher.close()
        self.dock.visibilityChanged.disconnect(self._set_visible)
        self._numba.close()
        self.warm_up.close()
        self._preload.wait()
        self.jobs.close()
        self.preview.close()
        self.presenter.clear()
        self.hover.set_awake(False)
        self.hover.outlooks.close()
        self.history.indexChanged.disconnect(self._show_state)
        self.history.clear()
        self._messages.clear()
        self.store.close()
        self.files.close()
        self._tools.close()
        for action in self._commands:
            self._iface.removePluginMenu(_MENU, action)
        self._iface.mainWindow().removeDockWidget(self.dock)
        # At once rather than later: a reload makes new ones of the same names straight away.
        sip.delete(self._toolbar)
        sip.delete(self.dock)
        self.actions.close()
        sip.delete(self)

    def _connect_own(self) -> None:
        actions, controller, progress = self.actions, self.controller, self._progress
        for action, command in (
            (actions.draw, self._preload.begin),
            (actions.pick, self._preload.begin),
            (actions.show_all, lambda: self.dock.current_plot.show_all()),
            (actions.remove, controller.remove),
            (actions.remove_group, controller.remove_group),
            (actions.undo, self.history.undo),
            (actions.redo, self.history.redo),
            (actions.remove_all, controller.remove_all),
            (actions.export_plot, self._exports.export_plot),
            (actions.export_values, self._exports.export_values),
            (actions.save_layer, self._exports.save_layer),
            (actions.save_viewsheds, lambda: self._exports.save_viewsheds(self.keeper)),
        ):
            action.triggered.connect(command)
        progress.cancelled.connect(controller.cancel)
        self.jobs.stage_changed.connect(progress.set_stage)
        self.jobs.progressed.connect(progress.set_progress)
        self.jobs.busy_changed.connect(self._show_state)
        self.jobs.logged.connect(self._log)
        self.jobs.failed.connect(self._report)
        self.preview.live.logged.connect(self._log)
        self.preview.failed.connect(self._report)
        self.history.indexChanged.connect(self._show_state)
        self.files.failed.connect(self._messages.fail)
        self.store.failed.connect(self._messages.fail)
        self._options.warned.connect(self._messages.warn)
        self.store.progressed.connect(self._show_writing)
        self.hover.left_map.connect(self._tools.hide_previews)
        self.presenter.changed.connect(self._show_state)
        self.links.changed.connect(self._show_state)
        self.links.selected.connect(controller.open_link)
        controller.link_read.connect(self.links.show)
        self.dock.visibilityChanged.connect(self._set_visible)

    def _connect_project(self) -> None:
        watcher = self._watcher
        watcher.changed.connect(self._follow_project)
        watcher.reopened.connect(self._note_reopened)
        watcher.raster_left.connect(self._tools.lose_dem)
        watcher.raster_left.connect(self.hover.release)
        watcher.raster_left.connect(self.preview.start_afresh)
        watcher.layers_leaving.connect(self.controller.forget)
        watcher.layers_leaving.connect(self.keeper.forget)
        watcher.layers_leaving.connect(self.links.forget)
        watcher.changed.connect(self.hover.look_for_dem)
        watcher.cleared.connect(self._start_afresh)

    def _note_reopened(self, layer_id: str) -> None:
        self._reopened_id = layer_id

    def _follow_project(self) -> None:
        self._options.choose_dem()
        self.preview.refresh()
        self._show_state()
        if not self.dock.isVisible():
            return
        self._picker.show_key(self.presenter.key, relist=False)
        active = self._iface.activeLayer()
        before, self._active_id = self._active_id, active.id() if has_profiles(active) else ""
        reopened_id, self._reopened_id = self._reopened_id, ""
        if self.jobs.busy:
            return
        if self._active_id and self._active_id not in (before, reopened_id):
            self.controller.open_layer(self._active_id)
        elif reopened_id and self.presenter.key is None:
            self.controller.open_newest(reopened_id)

    def _set_visible(self, visible: bool) -> None:
        self.hover.set_awake(visible)
        self._watcher.look_again()

    def _start_afresh(self) -> None:
        self.controller.cancel()
        self.history.clear()
        self._tools.put_down()
        self._messages.clear()

    def _show_state(self) -> None:
        actions, presenter, history = self.actions, self.presenter, self.history
        self._progress.setVisible(self.jobs.busy or not self.store.settled)
        actions.undo.setEnabled(history.canUndo())
        actions.undo.setText(tr("Undo {0}").format(history.undoText()).strip())
        actions.redo.setEnabled(history.canRedo())
        actions.redo.setText(tr("Redo {0}").format(history.redoText()).strip())
        for action in (actions.show_all, actions.export_plot):
            action.setEnabled(self.dock.current_plot.drawing is not None)
        group = self.store.group(presenter.key)
        for action in (actions.remove, actions.remove_all):
            action.setEnabled(group is not None)
        actions.remove_group.setEnabled(group is not None and len(group.keys) > 1)
        has_counts = presenter.shown is not None and presenter.shown.has_counts
        actions.export_values.setEnabled(has_counts or self.links.shown is not None)
        actions.save_layer.setEnabled(presenter.layer is not None and self.store.settled)
        actions.save_viewsheds.setEnabled(bool(self.keeper.layers()))

    def _show_writing(self, per_cent: float) -> None:
        if not self.jobs.busy:
            self._progress.set_stage(tr("Updating the map…"))
            self._progress.set_progress(per_cent)
        self._show_state()

    def _log(self, notes: list[str], warnings: list[str]) -> None:
        for texts, level in (
            (notes, Qgis.MessageLevel.Info),
            (warnings, Qgis.MessageLevel.Warning),
        ):
            for text in dict.fromkeys(texts):
                _write_log(text, level)
        if warnings:
            self._messages.warn(" ".join(dict.fromkeys(warnings)))
        elif choices := [n for n in notes if n.startswith((ACROSS_AS_BENT, ALONG_GEODESIC))]:
            self._messages.inform(" ".join(choices).replace(f": {DRAWN_LINE}.", "."))

    def _report(self, error: Exception, traceback: str) -> None:
        text = str(error)
        if isinstance(error, MissingNumba):
            self._numba.offer(text)
        elif not isinstance(error, (ValueError, MemoryError, OSError)):
            _write_log(traceback, Qgis.MessageLevel.Critical)
            text = tr("The plugin has a fault, which the message log shows: {0!r}").format(error)
        _write_log(text, Qgis.MessageLevel.Warning)
        self._messages.fail(text)


def _write_log(text: str, level: Qgis.MessageLevel) -> None:
    QgsMessageLog.logMessage(html.escape(text, quote=False), TITLE, level, False)
