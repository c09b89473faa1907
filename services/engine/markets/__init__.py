"""Models of returns, inflation and mortality."""
