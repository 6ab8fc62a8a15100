"""Changes in the mean of any feature vector, and the features that are compared."""
