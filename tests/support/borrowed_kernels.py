"""Spares an installed copy of Perch a minute of compiling. It runs in that copy, and so imports nothing of ours.

Each kernel that the copy asks for is first brought from the tests' own cache. numba still checks it against the source.
"""

import os
import shutil
from pathlib import Path

from numba.core.caching import InTreeCacheLocator


def environment(root):
    return {
        "NUMBA_CACHE_LOCATOR_CLASSES": "borrowed_kernels.Locator",
        "LENDER_CACHE": os.environ["NUMBA_CACHE_DIR"],
        "LENDER_SOURCE": str(root / "gcs"),
    }


class Locator(InTreeCacheLocator):
    def ensure_cache_path(self):
        super().ensure_cache_path()
        source, own = Path(self._py_file), Path(self.get_cache_path())
        original = Path(os.environ["LENDER_SOURCE"], source.as_posix().rpartition("/gcs/")[2])
        lender = Path(os.environ["LENDER_CACHE"], self.get_suitable_cache_subpath(str(original)))
        if not any(own.glob(f"{source.stem}.*.nbi")):
            for path in lender.glob(f"{source.stem}.*.nb[ic]"):
                shutil.copy(path, own)
