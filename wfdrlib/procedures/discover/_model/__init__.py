"""Step 5: the law of the p-values in each bin."""
