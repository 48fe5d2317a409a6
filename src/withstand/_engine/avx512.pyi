from .interface import *  # noqa: F403
