# The quadrotor of quad.yaml, which explains the fields, flown with two rotors forward.
version: 1
layout: quad_x
mass: 1.15
inertia: [0.017, 0.017, 0.032]
arm: 0.30
leg_height: 0.10
drag_area: 0.03
rotors:
  thrust_constant: 1.2e-5
  torque_constant: 2.04e-7
  max_speed: 840
  lag: 0.04
  inertia: 4.0e-5
  radius: 0.127
  height: 0.04
  drag: 1.33e-4
  flapping: 0.008
battery:
  cells: 3
  capacity_ah: 2.65
  resistance: 0.035
