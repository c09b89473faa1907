"""Decumulus."""
