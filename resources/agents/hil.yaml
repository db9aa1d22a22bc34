# The agent against an outside simulator, which connects as it would to PX4.
version: 1
links: [udpout:127.0.0.1:14550]
parameters: {FRAME_LAYOUT: 1, GPS_DELAY: 0}
hil:
  simulator: tcpin:127.0.0.1:4560
  battery_volts: 12.3  # unless the simulator sends BATTERY_STATUS
