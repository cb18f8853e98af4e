"""In: a dump that came or went, and the passing of time. Out: a job for each orbit that is covered or overdue.

Writes `orbits` and `jobs`. When the calendar jumps, it also shifts the times in `dumps` and `stations`.
"""
