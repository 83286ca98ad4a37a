"""Work over many samples that stands on `Solver`: checking, comparing and tuning."""
