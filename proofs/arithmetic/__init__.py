"""What the bounds share: checks of parameters, tails that round safely, and searches."""
