"""Questions answered by many plans or simulations."""
