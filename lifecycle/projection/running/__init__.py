"""The engine, and where its scenarios run."""
