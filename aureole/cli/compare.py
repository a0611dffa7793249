def compare() -> None:
    """PLACEHOLDER"""
