# A Raspberry Pi beside a Pixhawk that runs ArduCopter or PX4.
version: 1
system_id: 1                      # the autopilot's
links: [udpin:0.0.0.0:14550]      # for stations, which connect with udpout:ADDRESS:14550
companion:
  autopilot: /dev/serial0,921600  # the port must speak MAVLink 2
  imu_rate: 200                   # Hz
# camera: 0                       # as OpenCV numbers or names it
# Indoors, with a sonar on the autopilot (see docs/indoor.md):
# laser: {link: "/dev/ttyACM0,115200", yaw_deg: 0}
# floor_camera: {source: 0}
# parameters: {EST_SOURCE: 2}
