# The same field in a gusty 5 m/s wind.
version: 1
origin: {lat_deg: 47.3977420, lon_deg: 8.5455940, altitude: 488}
wind: {speed: 5, from_deg: 250, gusts: 1.5}
