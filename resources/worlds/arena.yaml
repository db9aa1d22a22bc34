# Avila's contest arena, 20 by 10 m. The vehicle starts 1.5 m inside its south-west corner, facing north.
version: 1
origin: {lat_deg: 47.3977420, lon_deg: 8.5455940, altitude: 488}
wind: {gusts: 0.15}
sensors:
  gps: null
  barometer: {rate: 25, delay: 0.02, noise: 1.5, bias: 100, scale: 0.001, wander: 3.0, step: 1.15}  # steps of 10 cm
  sonar: {rate: 10, delay: 0.04, noise: 0.01, step: 0.01}
  flow: {rate: 20, delay: 0.02, noise: 0.03, scale: 0.03, wander: 0.005, wander_time: 20}
  front_camera:
    {rate: 4, delay: 0.08, size: [640, 480], view_deg: 80, colour: true,
     noise: 3, scale: 0.002, bias: 0.5, wander: 0.1, wander_time: 3}
  down_camera:
    {rate: 4, delay: 0.06, size: [320, 240], view_deg: 90, noise: 3, scale: 0.002, bias: 0.3, wander: 0.1, wander_time: 3}
  depth_camera: {rate: 4, delay: 0.06, size: [80, 60], view_deg: 87, dip_deg: 15, noise: 0.004, scale: 0.003, bias: 0.1}
room:
  height: 4
  walls:
    - [18.5, -1.5, 18.5, 8.5]
    - [18.5, 8.5, -1.5, 8.5]
    - [-1.5, 8.5, -1.5, -1.5]
    - [-1.5, -1.5, 18.5, -1.5]
  poles:  # 3 m high and 25 cm thick, with the change of colour at 1.5 m
    - {number: 1, place: [-1.25, -1.25]}
    - {number: 2, place: [8.5, -1.25]}
    - {number: 3, place: [18.25, -1.25]}
    - {number: 4, place: [18.25, 8.25]}
    - {number: 8, place: [8.5, 8.25]}
    - {number: 12, place: [-1.25, 8.25]}
  tables:
    - {corners: [3.5, 1, 4.5, 2], height: 2.8}
    - {corners: [2.5, 4.7, 4.3, 6.5], height: 0.5}
    - {corners: [7.5, 4.5, 8.5, 6], height: 2.4, colour: blue}
    - {corners: [8, 0.5, 9.8, 2.3], height: 1.0}
    - {corners: [12.5, 1, 13.5, 2.5], height: 2.6}
    - {corners: [13, 4.8, 14.8, 6.6], height: 0.7, colour: red}
  scatter: 0.6
  markers:
    - {number: 1, place: [1.6, 2.2]}
    - {number: 2, place: [0.5, 6.2]}
    - {number: 3, place: [3.4, 5.6]}
    - {number: 4, place: [6.2, 0.3]}
    - {number: 5, place: [6, 3.4]}
    - {number: 6, place: [8.9, 1.4]}
    - {number: 7, place: [10.8, 5.8]}
    - {number: 8, place: [13.9, 5.7]}
    - {number: 9, place: [15.8, 0.8]}
    - {number: 10, place: [16.6, 4]}
parameters:
  {EST_SOURCE: 5, NAV_CLIMB: 1.0, NAV_YAW_RATE: 1.5,
   ARENA_SOUTH: -0.2, ARENA_NORTH: 17.2, ARENA_WEST: -0.2, ARENA_EAST: 7.2,
   ARENA_MARKER1: 5, ARENA_MARKER2: 6, ARENA_MARKER3: 10, ARENA_MARKER4: 8, ARENA_MARKER5: 2}
