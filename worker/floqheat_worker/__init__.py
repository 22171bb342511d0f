"""Celery workers: claim a chunk, solve it, store it."""
