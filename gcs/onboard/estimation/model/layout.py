"""Where things stand in the filter's arrays. Vectors are in the world's axes unless it says otherwise."""

from gcs.onboard.hardware import PERIOD

TICKS_PER_STEP = 10
STEP = TICKS_PER_STEP * PERIOD

# The state. ATTITUDE is a rotation vector, and its error a small turn about the world's axes.
PLACE, SPEED, ATTITUDE, WIND = 0, 3, 6, 9
GYRO_BIAS, ACCEL_BIAS, FORCE = 12, 15, 18  # body axes; FORCE is the specific force over the last step
THRUST, DRAG = 21, 22  # factors on what the parameters say
BARO_OFFSET = 23
GPS_STATES = 24
# The camera adds the vehicle's place in the map, and the turn and the stretch that the map has beyond the first guess.
MAP_PLACE, MAP_TURN, MAP_STRETCH = 24, 27, 30
CAMERA_STATES = 31

# One step's inputs. What was not measured is NaN.
TURN, MEAN_TURN = 0, 3  # the raw gyro's, in body axes: by the step's end, and on average over it
ACCEL = 6
ROTORS = 9  # the mean square of their speeds
FIELD = 10  # magnetic, in the body's axes at the step's start
DECLINATION, BARO_DOWN = 13, 14
GROUND = 15  # where it last stood
TOUCHES, RESTS = 16, 17
SPEED_DOUBT, PLACE_DOUBT = 18, 19  # variances to add
NEW_MAP = 20  # the similarity begins afresh, with this error in its scale
INPUTS = 21

# One step's readings, taken at its end: six values, then their variances.
# A GPS fix is a place and a velocity. A camera's is a place and a rotation vector, both after the first guess.
FIX = 6
