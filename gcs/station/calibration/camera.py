"""The camera's wizard, on pictures from the vehicle or from a folder."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import TypeVar

from gcs.calibration import camera, images
from gcs.calibration.chessboard import Board, Image
from gcs.calibration.samples import Array
from gcs.errors import InputError, Refused
from gcs.mavlink import sensor_names
from gcs.station import pictures
from gcs.station.calibration import figures
from gcs.station.calibration.model import Deed, Figure, Kind, Outcome, Snapshot, View
from gcs.station.calibration.wizard import Press, Setting, Wizard

T = TypeVar("T")

_ENOUGH_VIEWS, _MOST_VIEWS = 12, 40
_ENOUGH_COVERAGE = 0.8
_BETWEEN_PICTURES = 0.7  # s


class CameraWizard(Wizard):
    """Only the agent keeps the result in parameters. For other firmwares it stays in the record."""

    kind, names = Kind.CAMERA, sensor_names.CAMERA

    def __init__(self, setting: Setting, board: Board | None = None, folder: Path | None = None) -> None:
        super().__init__(setting)
        self._board, self._folder = board or Board(9, 6), folder
        self._views: list[Array] = []
        self._size = (0, 0)

    @property
    def streams(self) -> dict[int, float]:
        return {}

    async def _measure(self) -> Outcome:
        self._views = []
        await (self._read_folder(self._folder) if self._folder else self._photograph())
        fit = await self._beside(lambda: camera.fit_camera(self._views, self._board, self._size))
        values = dict(zip(self.names, (*fit.size, *fit.intrinsics, *fit.distortion.tolist()), strict=True))
        old = [self.before[name] for name in self.names] if self.before.get(self.names[0]) else None
        shown = (
            Figure("Residual", f"{fit.before:.2f} px as a pinhole", f"{fit.residual:.2f} px"),
            figures.fact(
                "Coverage", f"{fit.coverage:.0%} of {fit.size[0]} × {fit.size[1]} px, in {len(self._views)} views"
            ),
            figures.vector("Focal length, px", old and old[2:4], fit.intrinsics[:2], 1),
            figures.vector("Centre, px", old and old[4:6], fit.intrinsics[2:], 1),
            figures.vector("Distortion k1, k2, k3", old and (*old[6:8], old[10]), fit.distortion[[0, 1, 4]], 4),
            figures.vector("Distortion p1, p2", old and old[8:10], fit.distortion[2:4], 4),
        )
        return Outcome(shown, fit.findings, values if self.before else {})

    async def _read_folder(self, folder: Path) -> None:
        paths = await self._beside(lambda: images.list_images(folder))
        for done, path in enumerate(paths, 1):
            try:
                snapshot, _ = await self._look_at(await self._beside(partial(images.read_image, path)))
            except Refused as refusal:
                raise InputError(f"{path}: {refusal}") from None
            self.view = View(
                f"The board is in {len(self._views)} of {done} pictures.",
                "",
                progress=done / len(paths),
                snapshot=snapshot,
            )

    async def _photograph(self) -> None:
        if not self._context.firmware.sends_pictures:
            raise Refused(f"{self._context.firmware.name} sends no pictures; choose a folder of them")
        while len(self._views) < _MOST_VIEWS and (press := self._pressed()) is not Press.FINISH:
            if press is Press.BACK:
                del self._views[-1:]
            decode = partial(images.decode_image, await pictures.take(self._context), "the vehicle's picture")
            snapshot, warning = await self._look_at(await self._beside(decode))
            count = len(self._views)
            progress = min(count / _ENOUGH_VIEWS, float(snapshot.covered.mean()) / _ENOUGH_COVERAGE)
            if progress >= 1:
                return
            instruction = f"Show the board in the shaded parts, tilted another way each time. Views: {count}."
            self.view = View(
                instruction, warning, Deed.SHOW_BOARD, progress, snapshot=snapshot,
                can_go_back=count > 0, can_finish=count >= camera.LEAST_VIEWS,
            )  # fmt: skip
            await self._wait(_BETWEEN_PICTURES, lambda: self._presses)

    async def _look_at(self, image: Image) -> tuple[Snapshot, str]:
        size = (image.shape[1], image.shape[0])
        if self._views and size != self._size:
            raise Refused(f"{size[0]} × {size[1]} pixels, where the others have {self._size[0]} × {self._size[1]}")
        self._size, corners, warning = size, await self._beside(lambda: camera.find_corners(image, self._board)), ""
        if corners is None:
            warning = f"No whole board of {self._board.columns} × {self._board.rows} inner corners is in view."
        elif camera.is_new_view(corners, self._views, size):
            self._views.append(corners)
        return Snapshot(image, corners, camera.image_coverage(self._views, size)), warning

    async def _beside(self, work: Callable[[], T]) -> T:
        """On a thread of its own, as this one serves every link."""
        worker = ThreadPoolExecutor(1, "camera calibration")
        future = worker.submit(work)
        worker.shutdown(wait=False)
        await self._wait(math.inf, future.done)
        return future.result()
