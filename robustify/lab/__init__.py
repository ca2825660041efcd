"""Adversaries that play estimators in this process. The demo uses them; nothing is public."""

__all__: list[str] = []
