"""Figures, tables and documents. The only package that writes files."""
