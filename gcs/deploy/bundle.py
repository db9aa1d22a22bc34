"""The bundle: one zip file with Perch less its window, and an installer. Python runs it as it is."""

import hashlib
import io
import json
import re
import zipfile
from collections.abc import Iterator, Sequence
from importlib import metadata, resources
from pathlib import Path

from gcs import __version__
from gcs.errors import InputError, os_reason

_DISTRIBUTION = "perch-gcs"
_FOR_THE_WINDOW = {"font-roboto", "pyopengl", "pyqtgraph", "pysdl2", "pysdl2-dll", "pyside6-essentials", "qtawesome"}
_MOST_BYTES = 1_000_000_000


def requirements() -> list[str]:
    needed = (line for line in metadata.requires(_DISTRIBUTION) or () if "extra ==" not in line)
    return sorted(line for line in needed if re.split(r"[^\w.-]", line)[0].lower() not in _FOR_THE_WINDOW)


def build(config: bytes | None, plugins: Sequence[Path] = (), wheels: Path | None = None) -> bytes:
    """`plugins` are wheels to install with it. `wheels` holds its libraries, for a computer without the internet."""
    files = {f"site/{name}": content for name, content in _package()}
    files |= {"agent.yaml": config} if config else {}
    files |= {f"plugins/{path.name}": _wheel(path) for path in plugins}
    if wheels and not (found := sorted(wheels.glob("*.whl"))):
        raise InputError(f"{wheels}: holds no wheels")
    files |= {f"wheels/{path.name}": _wheel(path) for path in (found if wheels else ())}
    digest = hashlib.sha256(b"".join(name.encode() + content for name, content in sorted(files.items())))
    about = {"release": f"{__version__}-{digest.hexdigest()[:10]}", "requirements": requirements()}
    files |= {"bundle.json": json.dumps(about).encode(), "__main__.py": files["site/gcs/deploy/installer.py"]}
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as zipped:
        for name, content in sorted(files.items()):
            zipped.writestr(name, content)
    return archive.getvalue()


def _package() -> Iterator[tuple[str, bytes]]:
    """The folders lie apart in a checkout, and inside one another once installed."""
    for package in ("gcs", "gcs.plugins", "gcs.resources"):
        root = Path(str(resources.files(package)))
        for path in sorted(root.rglob("*")):
            name = "/".join((*package.split("."), *path.relative_to(root).parts))
            if path.is_file() and not re.search(r"__pycache__|^gcs/ui/|^gcs/plugins/.*/page", name):
                yield name, path.read_bytes()
    channels = (each for each in metadata.distribution(_DISTRIBUTION).entry_points if each.group == "gcs.channels")
    about = f"perch_gcs-{__version__}.dist-info"
    yield f"{about}/METADATA", f"Metadata-Version: 2.1\nName: {_DISTRIBUTION}\nVersion: {__version__}\n".encode()
    yield (
        f"{about}/entry_points.txt",
        "".join(["[gcs.channels]\n", *(f"{e.name} = {e.value}\n" for e in channels)]).encode(),
    )


def _wheel(path: Path) -> bytes:
    try:
        if path.suffix != ".whl" or path.stat().st_size > _MOST_BYTES or not zipfile.is_zipfile(path):
            raise InputError(f"{path}: not a wheel of under 1 GB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {os_reason(error)}") from None
