"""The engine, the platform that runs it, and reports."""
