"""The extended and the generalized LASSO."""
