"""The values that every part shares: labels, settings, a study, shocks, records, and the seam to a model."""
