# A motion-capture room: no GPS, and a little moving air.
version: 1
origin: {lat_deg: 47.3977420, lon_deg: 8.5455940, altitude: 488}
wind: {gusts: 0.1}
sensors:
  gps: null
  motion_capture: {rate: 10, delay: 0.04, noise: 0.002, yaw_noise: 0.005}
