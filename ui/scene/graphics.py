"""Decides whether the 3D view uses OpenGL."""

import os

from PySide6.QtGui import QGuiApplication, QOffscreenSurface, QOpenGLContext

_GL_RENDERER = 0x1F01
_EMULATED = ("llvmpipe", "softpipe", "swrast", "swiftshader", "gdi generic", "basic render")


def use_opengl() -> bool:
    """Only on a real graphics card, since QPainter beats an emulated one. GCS_OPENGL=0 or 1 overrules."""
    wish = os.environ.get("GCS_OPENGL")
    if wish == "0" or QGuiApplication.platformName() in ("offscreen", "minimal", "vnc"):
        return False
    surface, context = QOffscreenSurface(), QOpenGLContext()
    surface.create()
    if not (context.create() and context.makeCurrent(surface)):
        return False
    renderer = str(context.functions().glGetString(_GL_RENDERER)).lower()
    capable = not context.isOpenGLES() and (context.format().majorVersion(), context.format().minorVersion()) >= (2, 1)
    context.doneCurrent()
    return capable and (wish == "1" or not any(word in renderer for word in _EMULATED))
