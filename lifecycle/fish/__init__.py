"""The quantities that a biologist names: broods, passage and extra mortality."""
