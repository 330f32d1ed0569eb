"""What every family of problems shares: options, results, errors, progress and the engine process."""
