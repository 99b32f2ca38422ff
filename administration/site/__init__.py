"""Wires the apps together: settings, URLs, the Celery app, the command line and the demo."""
