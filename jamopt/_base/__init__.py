"""What every part shares: checks, limits, files, progress, threads, block matrices, tables."""
