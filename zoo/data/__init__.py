"""Reading and checking data."""
