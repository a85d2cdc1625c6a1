"""Mouse events for Qt widgets, as tests and the benchmark send them."""

from qgis.PyQt.QtCore import QEvent, QPoint, QPointF, Qt
from qgis.PyQt.QtGui import QMouseEvent, QWheelEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication

LEFT, RIGHT = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton
NO_BUTTON, NO_KEY = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier


def move(widget, at, buttons=NO_BUTTON, keys=NO_KEY):
    """QTest.mouseMove needs a real pointer, which the offscreen platform lacks."""
    event = QMouseEvent(QEvent.Type.MouseMove, QPointF(at), NO_BUTTON, buttons, keys)
    QApplication.sendEvent(widget, event)


def drag(widget, start, end):
    QTest.mousePress(widget, LEFT, NO_KEY, start)
    move(widget, end, LEFT)
    QTest.mouseRelease(widget, LEFT, NO_KEY, end)


def turn_wheel(widget, at, notches):
    place, turn, phase = QPointF(at), QPoint(0, 120 * notches), Qt.ScrollPhase.NoScrollPhase
    QApplication.sendEvent(
        widget, QWheelEvent(place, place, QPoint(), turn, NO_BUTTON, NO_KEY, phase, False)
    )
