"""The Django project, and the apps that run the indices."""
