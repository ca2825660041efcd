"""What samplers and coresets share: reading items, coins by the array, and drafts."""
