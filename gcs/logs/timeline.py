"""Makes one time line of a log's stamps, some of which are missing, stale, damaged or from after a reboot."""

import numpy as np
from numpy.typing import NDArray

from gcs.kernels import kernel_beside

NO_STAMP = 0

# Stamps are microseconds.
_JITTER = 1e6  # a stamp this near the clock is believed at once
_HOUR = 3600e6
_LONGEST_PAUSE = 24 * _HOUR  # any longer, and the clock has been set
_JOINT = 1e6  # the time that is put between two parts
_WITNESSES, _SEARCHED = 32, 256  # messages after a leap
_MAX_RESTARTS = 1000


def straighten(stamps: NDArray[np.float64], start: float | None = None) -> tuple[float, list[float]]:
    """Turns stamps in the order of the file into seconds, in place. Gives the stamp of time 0, and the restarts.

    A leap counts if the messages after it follow. A message that leaps alone is put where it lies in the file.
    """
    first = stamps[:100_000]
    first = first[first != NO_STAMP][:9]
    if len(first):
        middle = np.sort(first)[(len(first) - 1) // 2]
        if start is None or abs(start - middle) > _HOUR:
            start = first[np.abs(first - middle) <= _HOUR][0]
    restarts = np.empty(_MAX_RESTARTS)
    origin, count = _straighten(stamps, float(start or 0), restarts)
    return origin, restarts[:count].tolist()


@kernel_beside
def _straighten(stamps: NDArray[np.float64], clock: float, restarts: NDArray[np.float64]) -> tuple[float, int]:
    origin = zero = clock
    count, has_begun = 0, False
    for at in range(len(stamps)):
        stamp = stamps[at]
        if stamp == NO_STAMP or (abs(stamp - clock) > _JITTER and not _is_followed(stamps, at, clock)):
            stamps[at] = (clock - zero) / 1e6
            continue
        if not has_begun and abs(stamp - clock) > _JITTER:
            origin = zero = clock = stamp
        elif not -_JITTER <= stamp - clock <= _LONGEST_PAUSE:
            zero, clock = zero + stamp - clock - _JOINT, stamp
            if count < len(restarts):
                restarts[count] = (stamp - zero) / 1e6
                count += 1
        clock, has_begun = max(clock, stamp), True
        stamps[at] = max(stamp - zero, 0.0) / 1e6
    return origin, count


@kernel_beside
def _is_followed(stamps: NDArray[np.float64], at: int, clock: float) -> bool:
    leap, asked, agreed = stamps[at], 0, 0
    for later in range(at + 1, min(at + _SEARCHED, len(stamps))):
        stamp = stamps[later]
        if stamp != NO_STAMP and asked < _WITNESSES:
            asked += 1
            # After a reboot the stamps rise towards the old clock, so nearness alone would not do.
            agreed += leap - _JITTER <= stamp < clock - _JITTER if leap < clock else stamp >= leap - _JITTER
            if leap < clock and asked == agreed == _WITNESSES // 2:
                return True
    return 2 * agreed > asked if asked else bool(0 < leap - clock < _HOUR)
