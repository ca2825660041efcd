"""Speed and memory targets, each a ratio of two things measured side by side."""
