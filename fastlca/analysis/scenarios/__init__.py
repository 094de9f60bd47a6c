"""What-if questions on one unchanged database. See docs/scenarios.md."""
