"""Compilation, threads, memory, secrets, and changes that survive an interruption."""
