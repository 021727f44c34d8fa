"""The one way in for files: recognise, read, check, and keep all or nothing."""
