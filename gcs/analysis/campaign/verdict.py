"""What counts as a success."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from gcs.analysis.campaign.flight import Outcome
from gcs.analysis.campaign.spec import Limit, Success
from gcs.text import printable


class Failure(NamedTuple):
    kind: str
    """One of a few, to count failures by."""
    detail: str


def judge(outcome: Outcome, success: Success) -> list[Failure]:
    """The gravest first, and none for a success."""
    failures = [Failure("crash", outcome.crash)] if outcome.crash else []
    if (speed := outcome.measures.get("contact_speed_ms", 0.0)) > success.hard_contact:
        failures.append(Failure("hard contact", f"it hit the ground at {speed:.1f} m/s"))
    if outcome.error:
        failures.append(Failure("error", outcome.error))
    if (margin := outcome.figures.get("fence_margin_m", 0.0)) < 0:
        failures.append(Failure("fence", f"it went {-margin:.2f} m beyond it"))
    if outcome.failsafe and not success.allow_failsafe:
        said = [event.replace("Failsafe: ", "") for event in outcome.events if "Failsafe: " in event]
        failures.append(Failure("failsafe", "; ".join(said[:3]) or "a failsafe took over"))
    if outcome.unfinished:
        failures.append(Failure("not completed", outcome.unfinished))
    if outcome.not_as_asked and not failures:
        failures.append(Failure("not as asked", outcome.not_as_asked))
    # A flight that was cut short lacks figures for that reason alone.
    failures += _missed(success.limits, outcome.measures, may_lack=bool(failures))
    failures += _missed(success.figures, outcome.figures, may_lack=bool(failures) or outcome.failsafe)
    return failures


def meaning(success: Success) -> str:
    parts = [
        "it is flown to its end" + (" or a failsafe takes over" if success.allow_failsafe else " with no failsafe"),
        f"it does not crash, leave its fence or touch the ground at over {success.hard_contact:g} m/s",
        *(f"{printable(name)} is {_range(limit)}" for name, limit in (success.limits | success.figures).items()),
    ]
    return f"A flight succeeds if {'; '.join(parts[:-1])}; and {parts[-1]}."


def _missed(limits: Mapping[str, Limit], values: Mapping[str, float], may_lack: bool) -> Iterator[Failure]:
    for name, limit in limits.items():
        value = values.get(name)
        if value is None:
            if not may_lack:
                yield Failure("limit", f"it has no {printable(name)}; it has {', '.join(values) or 'no figures'}")
        elif (limit.min is not None and value < limit.min) or (limit.max is not None and value > limit.max):
            yield Failure("limit", f"{name} is {value:.4g}, and should be {_range(limit)}")


def _range(limit: Limit) -> str:
    ends = (("at least", limit.min), ("at most", limit.max))
    return " and ".join(f"{words} {value:g}" for words, value in ends if value is not None)
