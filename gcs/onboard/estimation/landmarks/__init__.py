"""EKF-SLAM over the vehicle and a map of landmarks."""
