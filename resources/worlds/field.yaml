# An open field in a light breeze, with GPS.
version: 1
origin: {lat_deg: 47.3977420, lon_deg: 8.5455940, altitude: 488}
wind: {speed: 2, from_deg: 250, gusts: 0.6}
