"""Step 1: which tests are held out together."""
