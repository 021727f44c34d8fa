"""What each release offered and stored, and the tests that all of it still works."""
