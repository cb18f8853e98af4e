"""In: the ledger and the published files. Out: the page, the feed, downloads, STAC, MQTT messages and metrics.
It writes no table but `meta`, where the MQTT relay keeps its place.
"""
