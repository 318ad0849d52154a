"""Step 4: the counts that the learner sees, and how much they are worth."""
