"""What the user sees of stored runs: answers, pages and comparisons. It holds no physics."""
