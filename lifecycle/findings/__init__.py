"""Results in, typed verdicts out. Every judgement that a reader sees is made here; `report` only words it."""

SIGNIFICANCE = 0.05
