"""Level shifts under noise that is fitted to Haar variances."""
