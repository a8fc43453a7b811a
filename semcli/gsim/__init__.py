"""GSIM, the model of Francois and Hall: each origin sells its own variety of a good."""
