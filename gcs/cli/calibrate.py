"""`gcs calibrate`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gcs.calibration.quality import Finding, Unfit, worst
from gcs.cli.output import JsonFlag, print_result, say

if TYPE_CHECKING:
    from gcs.calibration.correction import Correction
    from gcs.calibration.files import Samples
    from gcs.calibration.samples import Array

app = typer.Typer(help="Fit calibrations to recorded samples.", rich_markup_mode=None)

FileArgument = Annotated[Path, typer.Argument(metavar="FILE", help="A table, or a ULog, DataFlash or telemetry log.")]
ColumnsOption = Annotated[
    str | None, typer.Option(metavar="I,J,K", help="The table's columns of x, y and z, counted from 0.")
]


@app.command()
def mag(file: FileArgument, columns: ColumnsOption = None, as_json: JsonFlag = False) -> None:
    """Fit hard and soft iron to a magnetometer that was turned every way."""
    from gcs.calibration.correction import Correction
    from gcs.calibration.magnetometer import fit_magnetometer, residual_of

    samples = _read(file, "mag", columns)
    with _naming(f"{file}: {samples.source}"):
        fit = fit_magnetometer(samples.values)
    before, cells = residual_of(samples.values, Correction.none()), int(fit.covered.sum())
    result = {
        **_correction(fit.correction),
        "residual": 100 * fit.residual,
        "coverage": cells,
        "coverage_of": len(fit.covered),
        "before": 100 * before,
        "inlier_residual": 100 * fit.inlier_residual,
        "outliers": int(fit.outliers.sum()),
        "radius": fit.radius,
        "semi_axes": fit.semi_axes.tolist(),
        "min_max": {**_correction(fit.min_max.correction), "residual": 100 * fit.min_max.residual},
    }
    lines = [
        f"radius    {_row(fit.radius)}",
        f"residual  {fit.residual:.2%} of the radius; {before:.2%} before, {fit.min_max.residual:.2%} by min/max",
        f"coverage  {cells} of {len(fit.covered)} direction cells",
    ]
    _report_sensor(file, samples, fit.correction, result, lines, fit.findings, as_json)


@app.command()
def accel(file: FileArgument, columns: ColumnsOption = None, as_json: JsonFlag = False) -> None:
    """Fit an accelerometer that rested on each of its six sides. The matrix gives m/s²."""
    from gcs.calibration.accelerometer import fit_accelerometer
    from gcs.calibration.poses import Pose
    from gcs.calibration.rests import find_rests
    from gcs.geometry.earth import GRAVITY

    samples = _read(file, "accel", columns)
    with _naming(f"{file}: {samples.source}"):
        fit = fit_accelerometer(find_rests(samples.values), any_unit=True)
    result = {
        **_correction(fit.correction),
        "residual": 100 * fit.residual,
        "coverage": len(fit.poses),
        "coverage_of": len(Pose),
        "before": 100 * fit.before,
        "rests": len(fit.directions),
        "per_g": (fit.scale * GRAVITY).tolist(),
        "cross_axis": {name: getattr(fit.cross_axis, name).tolist() for name in ("terms", "uncertainty", "applied")},
    }
    lines = [
        f"per g     {_row(*fit.scale * GRAVITY)}",
        f"residual  {fit.residual:.2%} of gravity; {fit.before:.2%} before",
        f"coverage  {len(fit.poses)} of {len(Pose)} poses, in {len(fit.directions)} rests",
    ]
    _report_sensor(file, samples, fit.correction, result, lines, fit.findings, as_json)


@app.command()
def camera(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Pictures of a chessboard, from one camera.")],
    board: Annotated[str, typer.Option(metavar="COLUMNSxROWS", help="The board's inner corners.")] = "9x6",
    as_json: JsonFlag = False,
) -> None:
    """Fit a camera's focal length, centre and distortion."""
    from gcs.calibration.camera import fit_camera
    from gcs.calibration.chessboard import parse_board
    from gcs.calibration.images import views_in

    target = parse_board(board)
    views, size, warnings = views_in(folder, target)
    with _naming(str(folder)):
        fit = fit_camera(list(views.values()), target, size)
    result = {
        **fit.intrinsics._asdict(),
        "distortion": fit.distortion.tolist(),
        "size": size,
        "residual": fit.residual,
        "coverage": int(fit.covered.sum()),
        "coverage_of": fit.covered.size,
        "before": fit.before,
        "views": dict(zip(views, fit.view_errors.tolist(), strict=True)),
    }
    lines = [
        f"{len(views)} views of {size[0]} × {size[1]} pixels",
        f"fx fy cx cy     {_row(*fit.intrinsics)}",
        f"k1 k2 p1 p2 k3  {_row(*fit.distortion)}",
        f"residual        {fit.residual:.2f} pixels; {fit.before:.2f} without distortion",
    ]
    _report(folder, result, lines, fit.findings, warnings, as_json)


def _read(file: Path, sensor: str, columns: str | None) -> "Samples":
    from gcs.calibration.columns import parse_columns
    from gcs.calibration.files import read_samples

    return read_samples(file, sensor, None if columns is None else parse_columns(columns))


@contextmanager
def _naming(place: str) -> Iterator[None]:
    try:
        yield
    except Unfit as error:
        raise Unfit(f"{place}: {error}") from None


def _correction(correction: "Correction") -> dict[str, Any]:
    return {"offset": correction.offset.tolist(), "matrix": correction.matrix.tolist()}


def _row(*values: "float | Array") -> str:
    return " ".join(f"{value:12.6g}" for value in values)


def _report_sensor(
    file: Path,
    samples: "Samples",
    correction: "Correction",
    result: dict[str, Any],
    lines: Sequence[str],
    findings: Sequence[Finding],
    as_json: bool,
) -> None:
    unit = samples.unit or "the file's unit"
    head = [
        f"{len(samples.values)} samples from {samples.source}, in {unit}; corrected = matrix · (raw − offset)",
        f"offset    {_row(*correction.offset)}",
        *(f"{label:10}{_row(*row)}" for label, row in zip(("matrix", "", ""), correction.matrix, strict=True)),
    ]
    origin = {"samples": len(samples.values), "columns": samples.columns, "unit": samples.unit or None}
    _report(file, result | origin, [*head, *lines], findings, samples.warnings, as_json)


def _report(
    path: Path,
    result: dict[str, Any],
    lines: Sequence[str],
    findings: Sequence[Finding],
    warnings: Sequence[str],
    as_json: bool,
) -> None:
    for warning in warnings:
        say(f"{path}: {warning}")
    verdict = worst(findings).name.lower()
    judged = [{"grade": each.grade.name.lower(), "text": each.text, "advice": each.advice} for each in findings]
    words = ["  {grade:6}{text} {advice}".format_map(each).rstrip() for each in judged]
    text = "\n".join([*lines, f"The calibration is {verdict}.", *words])
    print_result(result | {"verdict": verdict, "findings": judged, "warnings": warnings}, text, as_json)
