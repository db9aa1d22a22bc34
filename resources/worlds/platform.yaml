# Olofsson's trial: the gusty 5 m/s wind of windy.yaml, measured rotor speeds, and a platform to land on.
version: 1
origin: {lat_deg: 47.3977420, lon_deg: 8.5455940, altitude: 488}
wind: {speed: 5, from_deg: 250, gusts: 1.5}
sensors:
  rotor_speeds: {rate: 50, delay: 0.008, noise: 3, scale: 0.003}
room:
  tables:
    - {corners: [6, -2.5, 11, 2.5], height: 0.5, height_spread: 2}
parameters: {EST_SOURCE: 7, CTL_POSITION: 2, NAV_RADIUS: 1, NAV_RETURN_ALT: 15}
