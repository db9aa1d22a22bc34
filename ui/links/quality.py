"""A route's loss and latency, in words."""

from gcs.station.routes import Route

from ..widgets.labels import Tone

_POOR_LOSS = 0.1
_POOR_ROUND_TRIP = 0.5  # s


def describe(route: Route) -> tuple[str, Tone]:
    loss, round_trip = route.loss, route.round_trip
    text = f"{loss:.0%} loss" + ("" if round_trip is None else f" · {round_trip * 1000:.0f} ms")
    return text, Tone.WARNING if loss > _POOR_LOSS or (round_trip or 0) > _POOR_ROUND_TRIP else Tone.GOOD
