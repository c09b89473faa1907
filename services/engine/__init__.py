"""The numerical core: no web, queue, database or clock."""
