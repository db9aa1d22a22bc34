# Hayajneh's smartphone quadrotor (table 4.1). The thesis gives the mass, size, propellers and battery;
# the rest is estimated for 10x4.5 inch propellers on a frame of that size.
version: 1
layout: quad_plus
mass: 1.15                     # kg
inertia: [0.017, 0.017, 0.032] # kg m²
arm: 0.30                      # m
leg_height: 0.10               # m, from the centre of mass down to the feet
drag_area: 0.03                # m², drag coefficient times area
rotors:
  thrust_constant: 1.2e-5      # N / (rad/s)²
  torque_constant: 2.04e-7     # N m / (rad/s)²
  max_speed: 840               # rad/s at 3.7 V a cell
  lag: 0.04                    # s
  inertia: 4.0e-5              # kg m²
  radius: 0.127                # m
  height: 0.04                 # m above the centre of mass
  drag: 1.33e-4                # N / (rad/s) / (m/s)
  flapping: 0.008              # rad by which the disc tips back, per m/s across it
battery:
  cells: 3
  capacity_ah: 2.65
  resistance: 0.035            # ohm
