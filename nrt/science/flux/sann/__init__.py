"""The SANN networks: their inputs, their file format, and the anisotropy that they give."""
