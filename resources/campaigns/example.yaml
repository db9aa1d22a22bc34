# How do wind, a gap in GPS and two estimator gains bear on the example mission? 3 × 3 × 2 × 2 × 2 = 72 flights.
version: 1
mission: ../missions/example.plan
seeds: 3
airframe: quad-x
winds: [0, 5, {speed: 9, from_deg: 90}]
faults: [none, gps-loss@20+3]
parameters: {LAND_SPEED: 0.6}
gains:
  EST_GPS_POS_TIME: [3, 10]
  EST_GPS_VEL_TIME: [0.6, 1.2]
success:
  limits: {max_horizontal_error_m: 2.0, battery_left: {min: 0.3}}
