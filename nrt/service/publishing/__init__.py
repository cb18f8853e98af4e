"""In: a job's staged files. Out: files in the products folder and their events; later, their pruning.

Writes `holdings` and the feed's tables, ends jobs, and notes pruned copies in `dumps`.
"""
