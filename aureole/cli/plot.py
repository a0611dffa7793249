def plot() -> None:
    """PLACEHOLDER"""
