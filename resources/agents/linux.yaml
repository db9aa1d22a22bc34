# The agent as the autopilot of a Linux flight board. Check every line against your own, with the propellers off.
version: 1
links: ["/dev/ttyUSB0,57600"]
parameters: {FRAME_LAYOUT: 1, FRAME_MASS: 1.15, FRAME_ARM: 0.3, BAT_CELLS: 3}
linux:
  # axes: which of the sensor's point forward, right and down
  gyro: {device: mpu6050, axes: [y, x, -z], rate: 500}
  accelerometer: {device: mpu6050, axes: [y, x, -z]}
  compass: {device: ak8963, axes: [x, y, z]}
  barometer: {device: ms5611}
  battery:  # value = the file's number × scale + offset
    volts: {file: /sys/class/hwmon/hwmon0/in1_input, scale: 0.001}
    amps: {file: /sys/class/hwmon/hwmon0/curr1_input, scale: 0.001}
  gps: {link: "/dev/serial0,38400", protocol: ubx}
  motors:  # clockwise from the nose; the first turns anticlockwise
    outputs: [{chip: 0, channel: 0}, {chip: 0, channel: 1}, {chip: 0, channel: 2}, {chip: 0, channel: 3}]
    rate: 400
    stop_us: 1000
    full_us: 2000
    watchdog_s: 0.3
# camera: 0
