from gcs.mavlink.indoor import Source
from gcs.onboard.estimation.camera_aided import CameraEstimator
from gcs.onboard.estimation.landmarks.estimator import LandmarkEstimator, MappingTuning
from gcs.onboard.estimation.landmarks.store import LandmarkStore
from gcs.onboard.estimation.navigator import Navigator as Base


class Navigator(Base):
    def __init__(self):
        super().__init__()
        self._mapping, self.landmarks = MappingTuning.new(), LandmarkStore()
        self.tunables = (*self.tunables, self._mapping)
        self.landmarks.listeners.append(lambda: self.mapper and self.mapper.load(self.landmarks.given))
        self.makers[Source.LANDMARKS] = lambda: LandmarkEstimator(
            CameraEstimator(self._tuning.indoor, self._tuning.drag, False), self._mapping, self.landmarks.given
        )

    @property
    def mapper(self):
        return next((each for each in self._others if isinstance(each, LandmarkEstimator)), None)

    @property
    def mapped(self):
        return self.mapper.slam.landmarks() if self.mapper else self.landmarks.given

    @property
    def _memory(self):
        return (*super()._memory, self._mapping)

    @property
    def height_at_rest(self):
        return float(self._tuning.indoor.altitude.at_rest)
