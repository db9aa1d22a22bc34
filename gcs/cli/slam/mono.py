"""`gcs slam mono`."""

import functools
import itertools
import math
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gcs.cli.output import JsonFlag, check_writable, print_result, say, write_file
from gcs.errors import InputError, PerchError
from gcs.text import parse_number, quoted

if TYPE_CHECKING:
    from gcs.geometry.lens import Lens
    from gcs.onboard.perception.mono.recording import Trajectory

_PATIENCE = 3  # frames; a new map costs nothing here, since the old one is sought until the new one has started
_LAST_RESORT = 0.007  # rad of parallax, for a recording that ends before there is more
_NARROWEST, _WIDEST = math.radians(2), math.radians(160)


def mono(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="JPEG or PNG images, taken in name order.")],
    camera: Annotated[str, typer.Option(metavar="FX,FY,CX,CY", help="The pinhole model, in pixels.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="POSES.txt")],
    as_json: JsonFlag = False,
) -> None:
    """Find a camera's path from its images alone, and write it as a TUM trajectory."""
    from gcs.formats.image_folder import ImageFolder
    from gcs.onboard.perception.mono import MonoTuning
    from gcs.onboard.perception.mono.recording import trace_recording

    lens = _parse_lens(camera)
    check_writable(output)
    images = ImageFolder(folder)
    if output.exists() and any(map(output.samefile, images.paths)):
        raise InputError(f"{output}: is one of the images")
    _check_lens(lens, images.width, images.height)
    usual, eager = MonoTuning.new(patience=_PATIENCE), MonoTuning.new(patience=_PATIENCE, start_parallax=_LAST_RESORT)
    trace = functools.partial(trace_recording, images.__getitem__, len(images), lens)
    maps = trace(usual) or trace(eager)
    if not maps:
        raise PerchError(f"{folder}: no map could be started: the camera must move, not only turn, past some texture")
    poses, *others = maps
    write_file(output, _as_tum(poses))
    if others:
        say(f"The track broke into {len(maps)} maps that share no axes or scale. Only the longest is written.")
    if missing := sorted(set(range(len(images))) - poses.keys()):
        say(f"No pose for frames {_spans(missing)}.")
    result = {
        "frames": len(images),
        "placed": len(poses),
        "maps": [{"first": min(each), "last": max(each), "placed": len(each)} for each in maps],
    }
    print_result(result, f"Wrote the poses of {len(poses)} of {len(images)} frames to {output}", as_json)


def _parse_lens(text: str) -> "Lens":
    from gcs.geometry.lens import Lens

    parts = [parse_number(part) for part in (text.split(",") if "," in text else text.split())]
    numbers = [each for each in parts if each is not None and math.isfinite(each)]
    if len(parts) != 4 or len(numbers) != 4 or min(numbers[:2]) <= 0:
        raise InputError(f"--camera {quoted(text)}: expected FX,FY,CX,CY in pixels, such as 615,615,319.5,239.5")
    return Lens(*numbers)


def _check_lens(lens: "Lens", width: int, height: int) -> None:
    if not (0 < lens.cx < width and 0 < lens.cy < height):
        raise InputError(f"--camera: the centre {lens.cx:g},{lens.cy:g} lies outside the {width} × {height} images")
    if not all(_NARROWEST < 2 * math.atan(width / 2 / focal) < _WIDEST for focal in (lens.fx, lens.fy)):
        raise InputError(f"--camera: the focal lengths {lens.fx:g},{lens.fy:g} cannot be in pixels of these images")


def _as_tum(poses: "Trajectory") -> bytes:
    from gcs.onboard.perception.mono.map import quaternion_of

    lines = []
    for index, pose in poses.items():
        w, *vector = quaternion_of(pose[:3, :3])
        lines.append(" ".join((str(index), *(f"{round(each, 9) + 0:.9f}" for each in (*pose[:3, 3], *vector, w)))))
    return "".join(f"{line}\n" for line in lines).encode()


def _spans(frames: Iterable[int]) -> str:
    runs = ([frame for _, frame in run] for _, run in itertools.groupby(enumerate(frames), lambda at: at[1] - at[0]))
    spans = [f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    return ", ".join(spans[:10]) + (" and more" if len(spans) > 10 else "")
