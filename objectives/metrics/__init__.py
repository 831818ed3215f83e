"""From decisions and ground truth to scores."""
