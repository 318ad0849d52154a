"""Step 6: the weights that this law calls for."""
