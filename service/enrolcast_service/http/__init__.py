"""HTTP plumbing: authentication, intake, off-loading, logs and metrics."""
