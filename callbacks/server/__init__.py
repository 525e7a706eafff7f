"""The web process's own parts: settings, security, uploads and jobs."""
