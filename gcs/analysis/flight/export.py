"""A flight for other programs: a table as CSV, or the path as KML or GPX."""

import math
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime

import numpy as np

from gcs.analysis.flight.csv_export import Choice, csv_table
from gcs.analysis.flight.events import Kind
from gcs.analysis.flight.log import FlightLog
from gcs.analysis.flight.signals import Signal
from gcs.errors import InputError
from gcs.formats.html_page import escaped

SUFFIXES = (".csv", ".kml", ".gpx")
_KML_POINTS = 50_000  # Google Earth draws no line of more than 65,536
_XML = '<?xml version="1.0" encoding="UTF-8"?>'


def export(
    log: FlightLog,
    suffix: str,
    columns: Sequence[Choice] = (),
    start: float = -math.inf,
    end: float = math.inf,
    rate: float | None = None,
) -> bytes:
    """`columns` and `rate` are for CSV alone."""
    if (suffix := suffix.lower()) not in SUFFIXES:
        raise InputError(f"a log is exported as {', '.join(SUFFIXES)}")
    if not (start <= end and start <= log.duration and end >= 0):
        raise InputError(f"nothing lies between {start:g} and {end:g} s: the log runs from 0 to {log.duration:.1f} s")
    if suffix == ".csv":
        return csv_table(log, columns, start, end, rate)
    if columns or rate:
        raise InputError(f"{suffix} holds the path alone; fields and a rate are for .csv")
    position = log.signals.position
    if not (path := position and position.where((position.time >= start) & (position.time <= end))):
        raise InputError(
            f"no latitude and longitude {'in that range' if position else 'in the log'}; export it as .csv"
        )
    path.values[:, 2] = np.nan_to_num(path["altitude"])
    return "\n".join((_kml if suffix == ".kml" else _gpx)(log, path)).encode()


def _kml(log: FlightLog, path: Signal) -> Iterator[str]:
    def geometry(kind: str, rows: Sequence[int]) -> str:
        places = "\n".join(
            f"{lon:.7f},{lat:.7f},{altitude:.2f}" for lat, lon, altitude in path.values[rows, :3].tolist()
        )
        return f"<{kind}><altitudeMode>absolute</altitudeMode><coordinates>{places}</coordinates></{kind}>"

    yield f'{_XML}\n<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>{escaped(log.name)}</name>'
    yield "<Placemark><name>Path</name><Style><LineStyle><color>ff00a5ff</color><width>3</width></LineStyle></Style>"
    yield geometry("LineString", [*range(0, max(len(path) - 1, 1), math.ceil(len(path) / _KML_POINTS)), len(path) - 1])
    yield "</Placemark>"
    for event in log.events:
        if event.kind in (Kind.MODE, Kind.ARMING) and path.time[0] <= event.time <= path.time[-1]:
            point = geometry("Point", [int(np.searchsorted(path.time, event.time))])
            yield f"<Placemark><name>{escaped(event.text)}</name>{point}</Placemark>"
    yield "</Document></kml>\n"


def _gpx(log: FlightLog, path: Signal) -> Iterator[str]:
    yield f'{_XML}\n<gpx xmlns="http://www.topografix.com/GPX/1/1" version="1.1" creator="Perch">'
    yield f"<trk><name>{escaped(log.name)}</name><trkseg>"
    for time, (lat, lon, altitude) in zip(path.time.tolist(), path.values[:, :3].tolist(), strict=True):
        stamp = "" if log.start is None else f"<time>{_utc(log.start + time)}</time>"
        yield f'<trkpt lat="{lat:.7f}" lon="{lon:.7f}"><ele>{altitude:.2f}</ele>{stamp}</trkpt>'
    yield "</trkseg></trk></gpx>\n"


def _utc(unix_time: float) -> str:
    return datetime.fromtimestamp(unix_time, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
