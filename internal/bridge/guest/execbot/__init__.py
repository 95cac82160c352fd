"""Helpers for working with Go values."""
