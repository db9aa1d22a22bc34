"""Sends the plan to the vehicle, after a question if it has errors or would erase something there."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from gcs.mission import Plan
from gcs.station import Vehicle
from gcs.station.mission_state import Knowledge

from ..desk import Desk, News
from ..widgets.labels import Tone
from .document import Document
from .review import Review


@dataclass(frozen=True)
class _Question:
    plan: Plan
    vehicle: Vehicle
    text: str
    news: News | None


@dataclass(frozen=True)
class _Press:
    plan: Plan
    vehicle: Vehicle | None
    answers: _Question | None


class Uploader:
    def __init__(
        self, desk: Desk, document: Document, is_shown: Callable[[], bool], on_done: Callable[[list[str]], None]
    ) -> None:
        self._desk, self._document, self._is_shown, self._on_done = desk, document, is_shown, on_done
        self._review: Review | None = None
        self._press: _Press | None = None
        self._asked: _Question | None = None

    def press(self) -> None:
        """A press answers the question only while that is on show."""
        vehicle = self._desk.vehicle
        answers = self._asked if self._asked and self._asked.news is self._desk.news else None

        def await_review() -> None:
            self._press = _Press(self._document.plan, vehicle, answers)
            self.refresh(self._review)

        self._document.once_settled(await_review)

    def refresh(self, review: Review | None) -> None:
        self._review, press = review, self._press
        if press is None:
            return
        # A hidden page is not checked, and the upload must not spring on whoever next shows it.
        unchanged = press.plan is self._document.plan and press.vehicle is self._desk.vehicle and self._is_shown()
        if press.vehicle is None or not unchanged:
            self._press = None
            self._desk.tell("Not uploaded: the plan, the vehicle or the page changed meanwhile", Tone.WARNING)
        elif review and review.plan is press.plan and review.vehicle is press.vehicle:
            self._press = None
            self._send_or_ask(review, press.vehicle, press.answers)

    def _send_or_ask(self, review: Review, vehicle: Vehicle, answered: _Question | None) -> None:
        plan, erased = review.plan, _erased(review, vehicle)
        reasons = [f"This removes the vehicle's {', '.join(erased)}."] * bool(erased)
        reasons += [f"The checks found errors ({review.errors})."] * bool(review.errors)
        text = " ".join([*reasons, "Press Upload again to send it anyway."])
        if reasons and not (
            answered and answered.plan is plan and (answered.vehicle, answered.text) == (vehicle, text)
        ):
            self._desk.tell(text, Tone.WARNING)
            self._asked = _Question(plan, vehicle, text, self._desk.news)
        else:
            self._desk.order(lambda chosen: chosen.upload_plan(replace(plan, warnings=()), clear=True), self._on_done)


def _erased(review: Review, vehicle: Vehicle) -> list[str]:
    """The parts that the plan lacks and the vehicle holds, or may hold."""
    plan, held = review.plan, vehicle.mission
    # Once the two have been compared, a part that is still unread is one that this vehicle cannot hold.
    unread = None if review.differences is None else False
    parts = (
        ("mission", plan.items, bool(held.items) if held.knowledge is Knowledge.KNOWN else None),
        ("fence", plan.fence.zones, unread if held.fence is None else bool(held.fence.zones)),
        ("ceiling", plan.fence.ceiling, unread if held.fence is None else bool(held.fence.ceiling)),
        ("rally points", plan.rally, unread if held.rally is None else bool(held.rally)),
    )
    return [name if there else f"{name} (if any)" for name, ours, there in parts if not ours and there is not False]
