# Esteves's MK-Hexa2 (sections 2.3 and 2.4). The thesis gives the mass, inertia, rotor constants and
# greatest thrust; the rest is estimated. quad.yaml explains the fields.
version: 1
layout: hexa
mass: 2.11
inertia: [0.0449, 0.0431, 0.0838]
arm: 0.29
leg_height: 0.15
drag_area: 0.05
rotors:
  thrust_constant: 1.555e-5
  torque_constant: 2.72e-7
  max_speed: 719
  lag: 0.05
  inertia: 4.0e-5
  radius: 0.127
  height: 0.04
  drag: 1.61e-4
  flapping: 0.008
battery:
  cells: 4
  capacity_ah: 5.0
  resistance: 0.03
