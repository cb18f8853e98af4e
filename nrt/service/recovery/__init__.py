"""In: the spool and the products as they lie. Out: a ledger that agrees with them, a report on them, or a backup.

Writes `meta`, `jobs` and `orbits`, and other tables only through the inbox's rules and the publisher.
"""
