"""The spatial equilibrium model: one homogeneous good, or several, shipped between regions."""
