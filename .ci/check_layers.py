"""Fails if an import points up the list of layers, sideways within a line, or at Qt from outside the window."""

import ast
import sys
from collections.abc import Iterator
from importlib.util import resolve_name
from pathlib import Path

LAYERS = (
    ("__main__",),
    ("cli",),
    ("plugins",),
    ("ui",),
    ("analysis", "deploy"),
    ("sim",),
    ("onboard", "station"),  # all that passes between these two is MAVLink
    ("calibration",),
    ("logs",),
    ("mavlink",),
    ("parameters",),
    ("mission",),
    ("formats", "geometry"),
    ("credentials", "desktop", "extensions"),
    ("clock", "kernels", "network", "storage", "text"),
    ("errors",),
    ("__init__", "__version__"),
)
QT = {"PySide6", "pyqtgraph", "qtawesome", "OpenGL"}

_DEPTH = {name: depth for depth, line in enumerate(LAYERS) for name in line}


def imports(path: Path, package: str) -> Iterator[tuple[int, str]]:
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from ((node.lineno, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from ((node.lineno, f"{module}.{alias.name}") for alias in node.names)


def violations(root: Path) -> Iterator[str]:
    for path in sorted([*root.glob("gcs/**/*.py"), *root.glob("ui/**/*.py"), *root.glob("plugins/**/*.py")]):
        name = path.relative_to(root)
        parts = name.with_suffix("").parts
        parts = parts if parts[0] == "gcs" else ("gcs", *parts)
        layer = parts[1]
        if layer not in _DEPTH:
            yield f"{name}: {layer} is in no layer"
            continue
        is_page = layer == "plugins" and len(parts) == 4 and parts[3].startswith("page")
        for line, module in imports(path, ".".join(parts[:-1])):
            top, target, *_ = [*module.split("."), layer]
            if top in QT and layer != "ui" and not is_page:
                yield f"{name}:{line}: only ui and plugins/*/page*.py may import {top}"
            elif top == "gcs" and (layer, target) == ("plugins", "ui") and not is_page:
                yield f"{name}:{line}: only a plugin's page may import ui"
            elif top == "gcs" and target != layer and _DEPTH.get(target, -1) <= _DEPTH[layer]:
                yield f"{name}:{line}: {layer} may not import {target}"


if __name__ == "__main__":
    found = list(violations(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent.parent))
    print("\n".join(found) or "The layers hold.")
    sys.exit(bool(found))
