"""A flight as one HTML page: for each topic a verdict, the figures behind it, and charts."""

from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime

import numpy as np

from gcs.analysis.flight.events import Event, Kind
from gcs.analysis.flight.findings import RATIO_LIMITS, Figure, Finding, Verdict, findings, in_flight, vibration_limits
from gcs.analysis.flight.log import FlightLog
from gcs.analysis.flight.pyramid import Pyramid
from gcs.analysis.flight.signals import ANGLES, DEGREE, LONGEST_GAP, NED, RATIOS, XYZ, Signal
from gcs.formats.html_page import Markup, Tone, badge, heading, page, paragraph, table
from gcs.formats.svg_chart import Line, line_chart
from gcs.logs.tables import Array
from gcs.mavlink.text import Severity

_TONES = {Verdict.GOOD: Tone.GOOD, Verdict.CHECK: Tone.DOUBTFUL, Verdict.POOR: Tone.BAD}
_PIXELS, _PATH_POINTS, _MAX_EVENTS = 500, 4000, 300
_SHORTEST_PULSE = 500  # µs


def report(log: FlightLog, found: Sequence[Finding] | None = None) -> str:
    found = found or findings(log)
    parts = [
        table(_facts(log)),
        *(paragraph(badge("Note", Tone.DOUBTFUL), f"{text[0].upper()}{text[1:]}.") for text in log.warnings),
    ]
    parts.append(
        table(((each.topic, _badge(each.verdict), summary(each)) for each in found), ("Topic", "Verdict", "Why"))
    )
    scope = "the armed time, which the charts shade" if log.armed else "the whole log, as it shows no armed time"
    parts.append(paragraph(f"The figures are for {scope}. The thresholds are rules of thumb for multirotors."))
    for finding in found:
        parts += [heading(finding.topic), paragraph(_badge(finding.verdict), summary(finding))]
        if finding.figures:
            parts.append(table(map(_row, finding.figures), ("Figure", "Value", "Good", "Poor", "")))
            with np.errstate(all="ignore"):
                parts += _CHARTS[finding.topic](log)
    if motors := log.signals.motors:
        label = "pulse width (µs)" if np.nanmax(motors.values) > _SHORTEST_PULSE else "output (0 to 1)"
        parts += [heading("Outputs"), *_chart(log, motors, motors.names[:8], label)]
    return page(f"Flight report: {log.name}", [*parts, *_events(log)])


def summary(finding: Finding) -> str:
    if finding.verdict < Verdict.GOOD:
        return "The log holds too little to judge this." if finding.figures else finding.lack
    worst = [f"{f.name}: {_value(f)}." for f in finding.figures if f.verdict is finding.verdict]
    return "Every figure is within its threshold." if finding.verdict is Verdict.GOOD else " ".join(worst)


def _badge(verdict: Verdict) -> Markup:
    return badge(str(verdict), _TONES.get(verdict, Tone.NEUTRAL))


def _amount(value: float, unit: str) -> str:
    number = f"{value:,.0f}" if abs(value) >= 1000 else f"{round(value, 3):.3g}"
    return f"{number}{unit}" if unit in ("", "°") else f"{number} {unit}"


def _value(figure: Figure) -> str:
    return _amount(figure.value, figure.unit) + ("" if figure.time is None else f" at {figure.time:.0f} s")


def _row(figure: Figure) -> tuple[str, ...]:
    if not figure.limits:
        return figure.name, _value(figure), "", "", ""
    good, poor = (_amount(limit, figure.unit) for limit in figure.limits)
    limits = (f"≤ {good}", f"> {poor}") if figure.limits[0] < figure.limits[1] else (f"≥ {good}", f"< {poor}")
    return figure.name, _value(figure), *limits, _badge(figure.verdict)


def _facts(log: FlightLog) -> Iterator[tuple[str, str]]:
    yield "Log", ", ".join(filter(None, (log.format, log.firmware, f"{sum(log.counts.values()):,} messages")))
    if log.start:
        yield "Start", f"{datetime.fromtimestamp(log.start, UTC):%Y-%m-%d %H:%M:%S} UTC"
    yield "Length", f"{log.duration:.1f} s"
    if log.armed is not None:
        times = f", in {len(log.armed)} flights" if len(log.armed) > 1 else ""
        yield "Armed", f"{sum(end - start for start, end in log.armed):.1f} s{times}" if log.armed else "never"
    if position := in_flight(log, log.signals.position):
        yield "Place", f"{position['lat'][0]:.7f}, {position['lon'][0]:.7f}"
    errors = [e for e in log.events if e.severity <= Severity.ERROR and log.is_armed(np.array([e.time]))[0]]
    if errors:
        first = f"“{errors[0].text}” at {errors[0].time:.0f} s"
        yield "Errors while armed", first + f", and {len(errors) - 1:,} more under Events" * (len(errors) > 1)


def _events(log: FlightLog) -> Iterator[Markup]:
    yield heading("Events")
    shown = sorted(log.events, key=lambda event: (event.severity, event.kind is Kind.PARAMETER))[:_MAX_EVENTS]
    rows = [(f"{e.time:.1f} s", _kind(e), e.text) for e in sorted(shown, key=lambda event: event.time)]
    yield table(rows) if rows else paragraph("The log holds no modes, texts or parameter changes.")
    if len(shown) < len(log.events):
        yield paragraph(f"These are the {len(shown)} gravest of {len(log.events):,} events.")


def _kind(event: Event) -> str:
    if event.severity > Severity.WARNING:
        return event.kind.value
    return badge(event.severity.name.lower(), Tone.DOUBTFUL if event.severity is Severity.WARNING else Tone.BAD)


def _chart(
    log: FlightLog,
    signal: Signal | None,
    names: Sequence[str],
    label: str,
    factor: float = 1.0,
    limits: Sequence[float] = (),
) -> Iterator[Markup]:
    """Nothing if the log lacks it all. A limit is drawn once the values come near it."""
    if not (signal and (known := [name for name in names if np.isfinite(signal[name]).any()])):
        return
    lines = [
        Line(name.replace("_", " ") * (len(names) > 1), *_thinned(signal.time, factor * signal[name])) for name in known
    ]
    highest = max(np.nanmax(np.asarray(line.y)) for line in lines)
    near = [limit for limit in limits if limit < 3 * highest]
    label, span = f"{label}, from {signal.source}", (0.0, log.duration)
    yield line_chart(lines, "time (s)", label, limits=near, shaded=(log.armed or [])[:_MAX_EVENTS], x_range=span)


def _thinned(time: Array, values: Array) -> tuple[Array, Array]:
    """Broken where the log has a gap."""
    longest = max(LONGEST_GAP, 3 * (time[-1] - time[0]) / _PIXELS, 3 * np.median(np.diff(time, prepend=time[0])))
    time, values = Pyramid(time, values).view(time[0], time[-1], _PIXELS)
    gaps = np.flatnonzero(np.diff(time) > longest) + 1
    return np.insert(time, gaps, np.nan), np.insert(values, gaps, np.nan)


def _path(log: FlightLog) -> Iterator[Markup]:
    lines = []
    for name, whole in (("estimate", log.signals.local), ("setpoint", log.signals.reference)):
        if (signal := in_flight(log, whole)) and np.isfinite(signal["north"]).any():
            rows = slice(None, None, len(signal) // _PATH_POINTS + 1)
            gaps = np.flatnonzero(np.diff(signal.time[rows]) > max(LONGEST_GAP, 3 * log.duration / _PATH_POINTS)) + 1
            east, north = (np.insert(signal[part][rows], gaps, np.nan) for part in ("east", "north"))
            lines.append(Line(name, east, north, dashed=name == "setpoint"))
    if lines:
        first = np.flatnonzero(np.isfinite(lines[0].y))[:1]
        lines.append(Line("start", np.asarray(lines[0].x)[first], np.asarray(lines[0].y)[first], dots=True))
        yield line_chart(lines, "east (m)", "north (m)", to_scale=True, size=(860, 440))
    yield from _chart(log, log.signals.local, ["down"], "height (m)", -1)
    yield from _chart(log, log.signals.attitude, ANGLES[:2], "attitude (°)", 1 / DEGREE)


def _tracking(log: FlightLog) -> Iterator[Markup]:
    yield from _chart(log, in_flight(log, log.signals.position_error), NED, "position error (m)")
    yield from _chart(log, in_flight(log, log.signals.attitude_error), ANGLES, "attitude error (°)", 1 / DEGREE)


def _vibration(log: FlightLog) -> Iterator[Markup]:
    if vibration := log.signals.vibration:
        yield from _chart(log, vibration, XYZ, "vibration (m/s²)", limits=vibration_limits(vibration))


def _battery(log: FlightLog) -> Iterator[Markup]:
    yield from _chart(log, log.signals.battery, ["voltage"], "voltage (V)")
    yield from _chart(log, log.signals.battery, ["current"], "current (A)")


def _gps(log: FlightLog) -> Iterator[Markup]:
    yield from _chart(log, log.signals.gps, ["satellites", "fix"], "satellites and type of fix")


def _link(log: FlightLog) -> Iterator[Markup]:
    yield from _chart(log, log.signals.link, ["loss"], "frames lost (%)", 100)
    yield from _chart(log, log.signals.radio, ["rssi", "remote_rssi", "noise", "remote_noise"], "radio")


def _estimator(log: FlightLog) -> Iterator[Markup]:
    if estimator := log.signals.estimator:
        yield from _chart(log, estimator, RATIOS, "test ratio", limits=RATIO_LIMITS)
        flags = [name for name in estimator.names if name not in RATIOS]
        yield from _chart(
            log, estimator, flags, "valid (1) or not (0)" if len(flags) > 1 else "position valid (1) or not (0)"
        )


_CHARTS: dict[str, Callable[[FlightLog], Iterator[Markup]]] = {
    "Path": _path,
    "Tracking error": _tracking,
    "Vibration": _vibration,
    "Battery": _battery,
    "GPS": _gps,
    "Link": _link,
    "Estimator health": _estimator,
}
