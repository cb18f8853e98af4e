"""In: what the stages count, and the ledger at each scrape. Out: the Prometheus metrics. Writes no table."""
