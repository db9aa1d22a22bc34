"""Frames, rotations, geodesy and models of the Earth. NED world, FRD body, SI units."""
