"""Plans, workers, attempts and progress."""
