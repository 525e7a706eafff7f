"""The renewal plan: which pipes to renew for a budget. See docs/plan.md."""
