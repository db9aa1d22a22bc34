"""Draws a plan on its map."""

from collections.abc import Collection

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF
from PySide6.QtGui import QColor, QPainter, QPainterPath

from gcs.geometry.geodesy import rows_of

from .. import theme
from ..map import layers
from ..map.viewport import Viewport
from ..widgets.painting import Array, draw_path, pen, polygon
from .document import Document, Kind, Ref
from .handles import Grip, Handle, Handles
from .tools import TOOLS

_TOOL_ICONS = {tool.name: tool.icon for tool in TOOLS}
_PATTERN_TOOLS = {"expanding_square": "Square", "sector_search": "Sector"}


def draw_plan(
    painter: QPainter,
    view: Viewport,
    document: Document,
    handles: Handles,
    faulty: Collection[Ref],
    flown: Array | None,
) -> None:
    colours, plan = theme.current(), document.plan
    layers.draw_fence(painter, view, plan.fence, plan.rally)
    for pattern in (span.pattern for span in plan.spans):
        if pattern and pattern.least_points > 2:
            _draw_area(painter, [view.to_screen(rows_of(ring)) for ring in (pattern.points, *pattern.holes)])
    layers.draw_route(painter, view, document.version.route)
    if flown is not None:
        draw_path(painter, view.to_screen(flown[:, 1:3]), colours.accent, 2)
    points, shown = handles.on_screen(view)
    if len(shown) > 2 * layers.MOST_MARKERS:  # plain items shrink to dots, unless they are among a few chosen
        blocks = handles.plain_items[shown]
        chosen = np.isin(blocks, document.chosen(Kind.BLOCK))
        for dots, colour in ((shown[~chosen], colours.mission), (shown[chosen], colours.accent)):
            painter.setPen(pen(colour, 3))
            painter.drawPoints(polygon(points[dots]))
        shown = shown[(blocks < 0) | (chosen & (len(document.selection) <= layers.MOST_MARKERS))]
    for index in shown.tolist():
        handle = handles[index]
        ring = colours.accent if handle.ref in document.selection else colours.danger if handle.ref in faulty else None
        _draw_handle(painter, QPointF(*points[index]), handle, document, ring)


def _draw_area(painter: QPainter, rings: list[Array]) -> None:
    colour, area = theme.current().mission, QPainterPath()
    for ring in rings:
        area.addPolygon(polygon(np.vstack((ring, ring[:1]))))
    painter.fillPath(area, theme.faded(colour, 0.12))


def _draw_handle(painter: QPainter, at: QPointF, handle: Handle, document: Document, ring: QColor | None) -> None:
    colours = theme.current()
    if handle.grip in (Grip.LEG, Grip.EDGE):
        painter.setPen(pen(colours.muted, 1))
        painter.setBrush(colours.panel)
        painter.drawEllipse(at, 6, 6)
        painter.setPen(pen(colours.text, 1.2))
        painter.drawLines([QLineF(at - step, at + step) for step in (QPointF(3, 0), QPointF(0, 3))])
    elif handle.grip is not Grip.BODY:
        painter.setPen(pen(colours.panel, 1.5))
        painter.setBrush(colours.accent)
        painter.drawRect(QRectF(at.x() - 5, at.y() - 5, 10, 10))
    elif icon := _icon_of(handle.ref, document):
        if ring:
            layers.draw_ring(painter, at, 15, ring)
        layers.draw_badge(painter, at, icon)
    else:
        layers.draw_marker(painter, at, str((document.version.blocks[handle.ref.at].start or 0) + 1), ring=ring)


def _icon_of(ref: Ref, document: Document) -> str:
    if ref.kind is Kind.BLOCK:
        block = document.version.blocks[ref.at]
        if block.pattern is None:
            return "shape-outline" if block.span else ""
        return _TOOL_ICONS[_PATTERN_TOOLS.get(block.pattern.kind, block.pattern.title)]
    if ref.kind is Kind.ZONE:
        return "fence" if document.plan.fence.zones[ref.at].keep_in else "cancel"
    return "home" if ref.kind is Kind.HOME else _TOOL_ICONS["Rally"]
