"""Stocks of spare transformers, and plans to buy them."""
