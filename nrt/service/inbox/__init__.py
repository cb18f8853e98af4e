"""In: the station's files, which are never altered. Out: copies in the spool, and their jobs.

Writes `inbox_files`, `dumps`, `stations` and `jobs`, and tells the window of each dump that comes or goes.
"""
