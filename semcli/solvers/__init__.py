"""Numerical methods. They know of activities and markets, and nothing of regions, goods or tariffs."""
