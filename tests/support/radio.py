"""A radio in memory, on a clock that the test owns."""

import heapq
import itertools
import random

from gcs.mavlink.transports.base import Chunk, Endpoint

BAD = {"loss": 0.3, "round_trip": 0.6, "duplicates": 0.1, "jitter": 0.15}


class FakeClock:
    def __init__(self):
        self.now = 1000.0

    def __call__(self):
        return self.now


class Channel:
    """One direction. Jitter reorders frames; `drop` may pick frames to lose."""

    def __init__(self, clock, seed=0, loss=0.0, round_trip=0.0, duplicates=0.0, jitter=0.0):
        self.loss, self.delay, self.duplicates, self.jitter = loss, round_trip / 2, duplicates, jitter
        self.drop = lambda frame: False
        self._clock, self._random, self._queue, self._order = clock, random.Random(seed), [], itertools.count()

    def put(self, frame):
        chance = self._random.random
        if self.drop(frame) or chance() < self.loss:
            return
        for _ in range(2 if chance() < self.duplicates else 1):
            due = self._clock() + self.delay + self.jitter * (2 * chance() - 1)
            heapq.heappush(self._queue, (due, next(self._order), frame))

    def take(self):
        frames = []
        while self._queue and self._queue[0][0] <= self._clock():
            frames.append(heapq.heappop(self._queue)[2])
        return frames


class _End:
    def __init__(self, inward, outward):
        self._inward, self.write = inward, outward.put

    def read(self):
        return [Chunk(None, frame) for frame in self._inward.take()]

    def close(self):
        pass


class Radio:
    _numbers = itertools.count(1)

    def __init__(self, clock, seed=0, **faults):
        self.up, self.down = Channel(clock, 2 * seed, **faults), Channel(clock, 2 * seed + 1, **faults)
        name = f"radio {next(self._numbers)}"
        self.ground = Endpoint(name, lambda: _End(self.down, self.up))
        self.air = Endpoint(name, lambda: _End(self.up, self.down))

    def cut(self):
        self.up.loss = self.down.loss = 1.0

    def mend(self):
        self.up.loss = self.down.loss = 0.0
