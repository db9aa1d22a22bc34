"""Motion capture as an autopilot's GPS or odometry, after Hayajneh 2016, section 5.3.

source → Sample → Room → Tracker → Pose, or None → output. `Bridge.poll` is that line. Only `page*.py` import Qt.
"""
