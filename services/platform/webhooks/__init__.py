"""Standard Webhooks: endpoints, events, deliveries and the sending itself."""
