"""Asks for a file without a modal box: Hold, Return and Land must stay within reach."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QWidget

LOG_FILES = "Flight logs (*.tlog *.bin *.BIN *.ulg *.log)"
MISSION_FILES = "Missions (*.plan *.waypoints *.txt *.mission *.fence *.rally *.kml *.gpx *.geojson *.json *.csv)"


def pick_file(parent: QWidget, title: str, kinds: str, then: Callable[[str], object]) -> None:
    dialog = _dialog(parent, title, f"{kinds};;All files (*)", then)
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    dialog.show()


def pick_folder(parent: QWidget, title: str, then: Callable[[str], object]) -> None:
    dialog = _dialog(parent, title, "", then)
    dialog.setFileMode(QFileDialog.FileMode.Directory)
    dialog.show()


def pick_destination(parent: QWidget, title: str, kinds: Mapping[str, str], then: Callable[[str], object]) -> None:
    """`kinds` maps an ending to its description. A name typed without an ending gets the chosen kind's."""
    filters = {f"{description} (*{ending})": ending for ending, description in kinds.items()}
    dialog = _dialog(parent, title, ";;".join(filters), then)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(next(iter(kinds)))
    dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(filters[chosen]))
    dialog.show()


def _dialog(parent: QWidget, title: str, kinds: str, then: Callable[[str], object]) -> QFileDialog:
    dialog = QFileDialog(parent.window(), title, "", kinds)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.fileSelected.connect(then)
    return dialog
