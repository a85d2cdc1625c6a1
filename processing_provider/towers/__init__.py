"""What the two tower algorithms and the dock share: sites, masts, features and styles."""
