"""Titled panels, and the splitters between them."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QHBoxLayout, QSizePolicy, QSplitter, QVBoxLayout, QWidget

from .labels import Label

GAP = 6

_STRETCHY = (QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)


def split(orientation: Qt.Orientation, first: QWidget, second: QWidget, share: float) -> QSplitter:
    splitter = QSplitter(orientation)
    splitter.setHandleWidth(GAP)
    splitter.setChildrenCollapsible(False)
    splitter.addWidget(first)
    splitter.addWidget(second)
    splitter.setSizes([round(10_000 * share), round(10_000 * (1 - share))])
    return splitter


class Card(QFrame):
    def __init__(self, title: str, body: QWidget, *tools: QWidget, padding: int = 1) -> None:
        super().__init__()
        self.setObjectName("Card")
        header = QWidget()
        header.setFixedHeight(30)
        row = QHBoxLayout(header)
        row.setContentsMargins(10, 0, 4, 0)
        row.setSpacing(2)
        row.addWidget(Label(title.upper(), "caption"))
        row.addSpacing(12)
        row.addStretch()
        for tool in tools:
            row.addWidget(tool, int(tool.sizePolicy().horizontalPolicy() in _STRETCHY))
        content = QVBoxLayout()
        content.setContentsMargins(padding, 0, padding, max(padding, 4))
        content.addWidget(body)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(header)
        layout.addLayout(content, 1)
