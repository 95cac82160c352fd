"""The Python half of the Go bridge."""
