"""What `warmasv risk` does: from a history of prices to tomorrow's risk, day after day."""
