"""The figures of the report, and those that other stages write."""
