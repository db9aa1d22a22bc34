"""Where Perch keeps files, and how it writes them."""

import contextlib
import os
import tempfile
from importlib import resources
from pathlib import Path

import platformdirs


def data_folder() -> Path:
    home = os.environ.get("GCS_HOME")
    return Path(home) if home else platformdirs.user_data_path("perch", appauthor=False)


def cache_folder() -> Path:
    home = os.environ.get("GCS_HOME")
    return Path(home, "cache") if home else platformdirs.user_cache_path("perch", appauthor=False)


def resource(*parts: str) -> Path:
    """A file or folder that ships with Perch."""
    return Path(str(resources.files("gcs.resources")), *parts)


def write_atomically(path: Path, content: bytes, private: bool = False) -> None:
    """Leaves either the old file or the new one, whenever the process or the power stops."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".writing-") as folder:
        draft = Path(folder, path.name)
        draft.touch(0o600 if private else 0o666)
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    if os.name == "posix":  # the new name is safe only once the folder is on the disk too
        descriptor = os.open(path.parent, os.O_RDONLY)
        with contextlib.suppress(OSError):
            os.fsync(descriptor)
        os.close(descriptor)
