"""Withdrawal, spending and allocation policies."""
