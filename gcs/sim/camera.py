"""The simulated vehicle's camera. Its lens is hidden from the agent, like every other truth."""

import numpy as np

from gcs.calibration.chessboard import Board, Image, Intrinsics, render_board
from gcs.geometry.angles import euler_angles, rotation_matrix
from gcs.sim import landscape
from gcs.sim.physics import Truth

SIZE = (640, 480)
BOARD = Board(9, 6)

_QUALITY = 85
_MOUNT = rotation_matrix(0, np.radians(-20), 0)[:, (1, 2, 0)]  # the lens's right, down and ahead, in the body
_STRIDES = np.array((0.7549, 0.5698))  # irrational turns, so that no place comes twice


class Camera:
    def __init__(self, truth: Truth, random: np.random.Generator) -> None:
        self.board_place = 0
        """Each number shows the chessboard in another place, and 0 not at all."""
        self._truth, self._random = truth, random
        focal, (right, down) = random.uniform(480, 560), random.normal(0, 8, 2)
        self.intrinsics = Intrinsics(focal, focal * random.normal(1, 0.003), SIZE[0] / 2 + right, SIZE[1] / 2 + down)
        self.distortion = (random.uniform(-0.2, -0.1), random.uniform(0, 0.06), *random.normal(0, 0.001, 2), 0.0)

    def photograph(self) -> bytes:
        import cv2

        picture = self._render_board() if self.board_place else self._render_landscape()
        return bytes(cv2.imencode(".jpg", picture, (cv2.IMWRITE_JPEG_QUALITY, _QUALITY))[1])

    def _render_landscape(self) -> Image:
        import cv2

        fx, fy, cx, cy = self.intrinsics
        pixels = np.indices(SIZE[::-1], float)[::-1].reshape(2, -1).T[:, None]
        plane = cv2.undistortPoints(pixels, np.array(((fx, 0, cx), (0, fy, cy), (0, 0, 1))), np.array(self.distortion))
        rays = np.append(plane.reshape(SIZE[1], SIZE[0], 2), np.ones((SIZE[1], SIZE[0], 1)), axis=2)
        to_world = rotation_matrix(*euler_angles(*self._truth.attitude)) @ _MOUNT
        return landscape.render(self._truth.position, rays @ to_world.T)

    def _render_board(self) -> Image:
        across, down = np.sin(2 * np.pi * _STRIDES * self.board_place)
        tilt = rotation_matrix(*self._random.uniform(-1, 1, 3) * (0.5, 0.5, 0.15))
        distance = self._random.uniform(0.4, 0.46) * self.intrinsics.fx / 520
        pose = (tilt, (0.135 * across, 0.1 * down, distance))
        return render_board(BOARD, self.intrinsics, self.distortion, pose, SIZE, self._random)
