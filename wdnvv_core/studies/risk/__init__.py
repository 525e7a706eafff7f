"""The risk of breaks and the budget, which the plan and new valves share. See docs/methods/plan.md."""
