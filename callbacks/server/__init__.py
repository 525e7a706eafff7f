"""What the web process keeps and runs: settings, guards, uploads and jobs."""
