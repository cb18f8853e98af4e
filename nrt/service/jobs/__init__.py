"""In: the queue. Out: each job's result from a worker, handed to the inbox's rules or to the publisher.

Writes `jobs`, and other tables only through those stages.
"""
