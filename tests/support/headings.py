import numpy as np

from gcs.geometry.angles import euler_angles, rotation_matrix, wrap
from gcs.geometry.earth import magnetic_field
from gcs.onboard.hardware import MagneticField
from gcs.sim.sensors import START_DATE


def heading_errors(simulation, count):
    """In degrees, at `count` headings: of the compass alone, levelled by the truth, and of the agent's estimate."""
    aircraft, agent, errors = simulation.aircraft, simulation.agent, []
    north, east, _ = magnetic_field(aircraft.frame.origin, START_DATE)
    for yaw in np.arange(count) * 2 * np.pi / count:
        aircraft.hand.hold(0, 0, yaw)
        simulation.run(12)
        fields = [simulation.run(0.02) or agent.latest[MagneticField][1].tesla for _ in range(150)]
        x, y, _ = rotation_matrix(0, 0, yaw) @ np.mean(fields, axis=0)
        errors.append((np.arctan2(east, north) - np.arctan2(y, x), wrap(euler_angles(*agent.state.attitude)[2] - yaw)))
    aircraft.hand.put_down()
    return np.degrees(np.abs(errors)).T
