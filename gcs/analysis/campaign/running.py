"""Flies what a folder still lacks of a campaign."""

import contextlib
from collections.abc import Callable, Generator, Sequence

from gcs.analysis.campaign.flight import Flight, Outcome
from gcs.analysis.campaign.grid import Campaign
from gcs.analysis.campaign.progress import Progress
from gcs.analysis.campaign.store import Store
from gcs.analysis.campaign.summary import Result
from gcs.analysis.campaign.verdict import judge
from gcs.clock import Clock

Fleet = Callable[[Sequence[Flight]], Generator[tuple[Flight, Outcome], None, None]]
"""Flies them in any order."""


def unflown(campaign: Campaign, store: Store) -> list[Flight]:
    return [flight for flight in campaign.flights if flight.name not in store.outcomes]


def run_campaign(
    campaign: Campaign, store: Store, fleet: Fleet, clock: Clock, on_progress: Callable[[Progress], None]
) -> list[Result]:
    """The results are in the spec's order, whichever run or worker flew them."""
    known = [store.outcomes[flight.name] for flight in campaign.flights if flight.name in store.outcomes]
    failed = sum(bool(judge(outcome, campaign.success)) for outcome in known)
    progress = Progress(len(campaign.flights), len(known), failed, clock)
    on_progress(progress)
    if flights := unflown(campaign, store):
        with contextlib.closing(fleet(flights)) as ended:
            for flight, outcome in ended:
                store.add(flight, outcome)
                progress.count(not judge(outcome, campaign.success))
                on_progress(progress)
    return [Result.of(campaign, flight, store.outcomes[flight.name]) for flight in campaign.flights]
