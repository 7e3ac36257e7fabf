"""Schema correspondences that follow from linked instances."""
