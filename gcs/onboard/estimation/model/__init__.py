"""Olofsson's estimator: an EKF on the vehicle's own model, aided by GPS or by one camera."""
