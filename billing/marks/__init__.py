"""What has changed since a run last looked: the marks that triggers leave, and the reviews."""
