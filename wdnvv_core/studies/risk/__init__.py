"""The risk of breaks, and the budget against it, which the plan and new valves share. See docs/plan.md."""
