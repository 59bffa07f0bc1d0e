"""Results in, blocks of the report out; one module for each kind of result."""
