"""The parameters of monocular SLAM."""

from gcs.kernels import Record
from gcs.onboard.parameters import tunable


class MonoTuning(Record):
    features: int = tunable("MONO_FEATURES", 350, "", (100, 1000), "Corners to follow in each picture")
    least_score: float = tunable("MONO_MATCH_MIN", 0.8, "", (0.5, 0.99), "Least correlation that counts as a match")
    least_inliers: int = tunable("MONO_INLIERS", 20, "", (10, 100), "Fewest matches that place a picture")
    start_parallax: float = tunable("MONO_START_ANGLE", 0.02, "rad", (0.005, 0.2), "Parallax that starts a map")
    lens_error: float = tunable("MONO_LENS_ERROR", 0.002, "", (0.0, 0.05), "Doubt in the lens, over its focal length")
    spacing: float = tunable("MONO_KEY_SPACING", 0.08, "", (0.02, 0.3), "Keyframes' spacing over the scene's depth")
    window: int = tunable("MONO_WINDOW", 8, "", (3, 20), "Newest keyframes that bundle adjustment moves")
    most_keyframes: int = tunable("MONO_KEYFRAMES", 120, "", (10, 500), "Most keyframes in the map")
    most_points: int = tunable("MONO_POINTS", 8000, "", (1500, 30000), "Most points in the map")
    patience: int = tunable("MONO_LOST_FRAMES", 30, "", (1, 1000), "Pictures spent lost before a new map is tried")
