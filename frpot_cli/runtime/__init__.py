"""What every stage runs in: the output folder, workers, progress and limits."""
