"""Which orbits wait, their deadlines and their release."""
