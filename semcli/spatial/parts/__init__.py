"""The parts of a market. Each module has its data, statement, certificate conditions, accounts and shocks."""
