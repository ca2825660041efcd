"""Many independent copies of an estimator behind one interface, and checks of those copies."""
