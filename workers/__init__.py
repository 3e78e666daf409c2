"""The Celery app, its tasks and the change relay. Internal."""
