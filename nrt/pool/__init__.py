"""A pool of warm worker processes, each of which can be ended alone.

Our own, since ProcessPoolExecutor and loky fail every task to end one, and pebble shares one locked channel among all.
"""
