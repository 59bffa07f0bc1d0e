"""What a projection is asked: the actions, the hypotheses and the design."""
