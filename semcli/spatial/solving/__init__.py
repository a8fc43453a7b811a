"""Assemble the parts, solve, break ties, certify, and explain a failure."""
