"""From a damaged measurement to the signal, with nothing to tune."""
