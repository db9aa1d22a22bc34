"""Makes one time line of a log's stamps, some of which are missing, stale, damaged or from after a reboot."""

import numpy as np
from numpy.typing import NDArray

from gcs.kernels import kernel_beside

NO_STAMP = 0

# Stamps are microseconds.
_JITTER, _STRIDE = 1e6, 0.25e6  # a stamp this far behind the clock, or ahead, is believed at once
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
        if stamp == NO_STAMP or not (-_JITTER <= stamp - clock <= _STRIDE or _is_followed(stamps, at, clock)):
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
    low, high = (leap - _JITTER, clock - _JITTER) if leap < clock else (max(leap - _JITTER, (leap + clock) / 2), np.inf)
    for later in range(at + 1, min(at + _SEARCHED, len(stamps))):
        # What is stale, or from after a reboot, cannot tell whether the clock has gone on.
        if stamps[later] != NO_STAMP and (leap < clock or stamps[later] >= clock - _JITTER):
            asked, agreed = asked + 1, agreed + (low <= stamps[later] < high)
            if asked == _WITNESSES:
                break
    return 2 * agreed > asked if asked else bool(0 < leap - clock < _HOUR)
