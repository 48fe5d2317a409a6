"""The five papers' studies, and their printed figures set beside ours."""
