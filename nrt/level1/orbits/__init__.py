"""From dumps to orbits: survey each, find and number the nodes, plan, merge."""
