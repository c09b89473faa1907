"""Storage, job lifecycle, tenants and webhooks."""
