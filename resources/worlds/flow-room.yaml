# Fogelberg's system over a patterned floor.
version: 1
origin: {lat_deg: 47.3977420, lon_deg: 8.5455940, altitude: 488}
wind: {gusts: 0.1}
sensors:
  gps: null
  barometer: {rate: 25, delay: 0.02, noise: 1.5, bias: 100, scale: 0.001, wander: 3.0, step: 1.15}  # steps of 10 cm
  sonar: {rate: 10, delay: 0.04, noise: 0.01, step: 0.01}
  floor_camera: {rate: 15, delay: 0.1, longest_delay: 0.3, noise: 4, scale: 0.003}
room: {}
parameters: {EST_SOURCE: 3, CTL_POSITION: 1}
