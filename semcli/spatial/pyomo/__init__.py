"""The model in Pyomo, under the note's GAMS names. Each part of the market has a twin of its name here."""
