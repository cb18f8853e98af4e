"""In: the Level-1A dumps and the published orbits. Out: Level 1A2, Level 1A3 and daily means, through the publisher.
It writes `derivations`, its own rows of `jobs`, and its place in the feed in `meta`.
"""
