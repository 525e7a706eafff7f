"""What every stage uses: arrays, errors, notes, progress, units, the clock and the result type."""
