"""What is seen: pure functions from results to components, figures and markup."""

from pathlib import Path

ASSETS = Path(__file__).parent.parent / "assets"
