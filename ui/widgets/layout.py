"""Rows, columns and tabbed cards."""

from collections.abc import Mapping

from PySide6.QtWidgets import QBoxLayout, QFrame, QHBoxLayout, QTabWidget, QVBoxLayout, QWidget

from .card import GAP

Part = QWidget | tuple[QWidget, int] | None
"""A widget, a widget with its share of spare room, or None for a stretch of nothing."""


def row(*parts: Part, margin: int = 0, spacing: int = GAP) -> QWidget:
    return _holder(QHBoxLayout(), parts, margin, spacing)


def column(*parts: Part, margin: int = 0, spacing: int = GAP) -> QWidget:
    return _holder(QVBoxLayout(), parts, margin, spacing)


def fill(widget: QWidget, content: QWidget, margin: int = 0) -> None:
    layout = QVBoxLayout(widget)
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.addWidget(content)


class TabCard(QFrame):
    def __init__(self, pages: Mapping[str, QWidget]) -> None:
        super().__init__()
        self.setObjectName("Card")
        self.tabs = QTabWidget()
        for name, page in pages.items():
            self.tabs.addTab(page, name)
        self.tabs.tabBar().setDrawBase(False)
        fill(self, self.tabs, 1)


def _holder(layout: QBoxLayout, parts: tuple[Part, ...], margin: int, spacing: int) -> QWidget:
    holder = QWidget()
    holder.setLayout(layout)
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(spacing)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, tuple):
            layout.addWidget(*part)
        else:
            layout.addWidget(part)
    return holder
