"""Daily and monthly means. Orbit-wise 1° Level-2B files come in; a Level-3 file for each period and product goes out.

`catalogue` finds the files, `run` shares out the periods, and `means` makes one period's file in a worker.
`periods`, `records` and `catalogue` load no numpy, so the daemon may use them.
"""
