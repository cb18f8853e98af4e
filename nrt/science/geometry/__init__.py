"""Angles, footprints, the surface under them, and gridding."""
