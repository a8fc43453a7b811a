"""From the tables to a market whose equilibrium is the baseline."""
