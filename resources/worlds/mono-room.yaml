# Olofsson's system in a room of 8 by 6 m: one camera, the IMU and a barometer, and nothing else.
version: 1
origin: {lat_deg: 47.3977420, lon_deg: 8.5455940, altitude: 488}
wind: {gusts: 0.1}
sensors:
  gps: null
  compass: null
  barometer: {rate: 25, delay: 0.02, noise: 1.5, bias: 100, scale: 0.001, wander: 3.0, step: 1.15}  # steps of 10 cm
  front_camera:
    {rate: 15, delay: 0.04, size: [320, 240], view_deg: 80, dip_deg: 25,
     noise: 3, scale: 0.002, bias: 0.3, wander: 0.1, wander_time: 3}
room:
  walls:
    - [5, -3, 5, 3]
    - [5, 3, -3, 3]
    - [-3, 3, -3, -3]
    - [-3, -3, 5, -3]
  tables:
    - {corners: [3.4, -2.4, 4.4, -1.2], height: 1.4}
    - {corners: [3.2, 0.6, 4.2, 2], height: 0.7}
    - {corners: [0.4, -2.8, 1.6, -2], height: 0.5}
    - {corners: [-2.6, 1.8, -1.6, 2.7], height: 1.1}
parameters: {EST_SOURCE: 6}
