# Esteves's hardest case: two walls of 3 m, and somebody who walks along one of them.
version: 1
origin: {lat_deg: 47.3977420, lon_deg: 8.5455940, altitude: 488}
wind: {gusts: 0.1}
sensors:
  gps: null
  barometer: {rate: 25, delay: 0.02, noise: 1.5, bias: 100, scale: 0.001, wander: 3.0, step: 1.15}  # steps of 10 cm
  sonar: {rate: 10, delay: 0.04, noise: 0.01, step: 0.01}
  laser: {rate: 10, delay: 0.2, noise: 0.01, scale: 0.001}
room:
  walls: [[2, -1, 2, 2], [2, 2, -1, 2]]
  people: [{walk: [1.6, -3, 1.6, 1.6], speed: 1.0}]
parameters: {EST_SOURCE: 2, CTL_ATTITUDE: 1}
