"""What consumers and operators read."""
