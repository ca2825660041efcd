"""The arithmetic of the guarantees. Each module has its derivation beside it, in Markdown."""
