"""From whatever the caller holds to checked updates, and from their keys to fingerprints."""
