"""The renewal plan: which pipes to renew for a budget. See docs/methods/plan.md."""
