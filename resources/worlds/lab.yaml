# The laser flies, and the camera's filter runs in shadow.
version: 1
origin: {lat_deg: 47.3977420, lon_deg: 8.5455940, altitude: 488}
wind: {gusts: 0.1}
sensors:
  gps: null
  barometer: {rate: 25, delay: 0.02, noise: 1.5, bias: 100, scale: 0.001, wander: 3.0, step: 1.15}  # steps of 10 cm
  sonar: {rate: 10, delay: 0.04, noise: 0.01, step: 0.01}
  laser: {rate: 10, delay: 0.2, noise: 0.01, scale: 0.001}
  floor_camera: {rate: 15, delay: 0.1, longest_delay: 0.3, noise: 4, scale: 0.003}
room:
  walls:  # north and east of one end, then of the other
    - [3, -3, 3, 3]
    - [3, 3, -2.5, 3]
    - [-2.5, 3, -2.5, -3]
    - [-2.5, -3, 3, -3]
    - [3, -1.8, 2, -1.8]
  tables:
    - {corners: [-0.5, 1.4, 0.5, 2.2], height: 0.65}
  people:
    - {walk: [2.4, -1.2, 2.4, 2.5], speed: 0.8}
    - {walk: [-2, -2.3, 1.5, -2.3], speed: 1.1}
parameters: {EST_SOURCE: 2, EST_SHADOW: 3}
