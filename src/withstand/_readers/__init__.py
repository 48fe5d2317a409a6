"""Data files to samples: whatever could change the answer is used, or the user is asked."""
