"""Tax, Medicare, Social Security and retirement-account rules."""
