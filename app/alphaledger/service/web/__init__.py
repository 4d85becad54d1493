"""What every HTTP request passes through, whether it is for the API or for a page."""
