"""From the queue to a worker and back."""
