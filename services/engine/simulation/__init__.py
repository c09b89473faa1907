"""Strategies run over many lifetimes, and their statistics."""
