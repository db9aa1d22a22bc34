"""The look of the window, from resources/theme.yaml."""

from dataclasses import dataclass
from functools import cache
from string import Template

import qtawesome
import yaml
from font_roboto import font_files
from PySide6.QtGui import QColor, QFont, QFontDatabase, QIcon, QPalette
from PySide6.QtWidgets import QApplication

from gcs.storage import resource

NAMES = ("dark", "light")


@dataclass(frozen=True)
class Theme:
    name: str
    window: QColor
    panel: QColor
    control: QColor
    hover: QColor
    border: QColor
    text: QColor
    muted: QColor
    disabled: QColor
    accent: QColor
    on_accent: QColor
    good: QColor
    warning: QColor
    danger: QColor
    canvas: QColor
    grid: QColor
    grid_major: QColor
    sky: QColor
    ground: QColor
    mission: QColor
    reference: QColor
    truth: QColor
    traces: tuple[QColor, ...]


@cache
def _load() -> dict[str, tuple[Theme, str]]:
    """Each theme, with its style sheet."""
    for weight in ("Roboto", "RobotoMedium", "RobotoBold"):  # bundled, so that nothing clips on another machine
        QFontDatabase.addApplicationFont(font_files[weight])
    template, themes = Template(resource("style.qss").read_text("utf-8")), {}
    for name, colours in yaml.safe_load(resource("theme.yaml").read_text("utf-8")).items():
        traces = tuple(map(QColor, colours.pop("traces")))
        theme = Theme(name, **{role: QColor(value) for role, value in colours.items()}, traces=traces)
        themes[name] = (theme, template.substitute(colours))
    return themes


def current() -> Theme:
    return _load()[_application().property("theme") or NAMES[0]][0]


def apply(name: str) -> None:
    """Every widget then gets a StyleChange event."""
    prepare(name)
    _application().setStyleSheet(_load()[name][1])


def prepare(name: str) -> None:
    """The colours and the font, with no style sheet until `apply`.

    While a sheet is set, Qt styles a widget again for each of its ancestors that is nested or restyled. That makes
    building the window, or changing its theme, four times as slow.
    """
    application, (theme, _) = _application(), _load()[name]
    if application.styleSheet():
        application.setStyleSheet("")
    if application.property("theme") == name:
        return
    if application.property("theme") is None:
        application.setStyle("Fusion")
        application.setFont(font(13))
    application.setProperty("theme", name)
    palette = QPalette(theme.control, theme.window)
    palette.setColor(QPalette.ColorRole.Base, theme.panel)
    palette.setColor(QPalette.ColorRole.PlaceholderText, theme.muted)
    application.setPalette(palette)


@cache
def font(pixels: int, bold: bool = False) -> QFont:
    """Shared: copy it to change it."""
    result = QFont("Roboto")
    result.setPixelSize(pixels)
    result.setWeight(QFont.Weight.Medium if bold else QFont.Weight.Normal)
    return result


def icon(name: str, colour: QColor | None = None) -> QIcon:
    """By its Material Design name."""
    return _icon(name, (colour or current().muted).rgba(), current().name)


@cache
def _icon(name: str, rgba: int, theme_name: str) -> QIcon:
    theme, colour = _load()[theme_name][0], QColor.fromRgba(rgba)
    found: QIcon = qtawesome.icon(f"mdi6.{name}", color=colour, color_on=theme.accent, color_disabled=theme.disabled)
    return found


def faded(colour: QColor, opacity: float) -> QColor:
    return QColor(colour.red(), colour.green(), colour.blue(), round(255 * opacity))


def _application() -> QApplication:
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    return application
