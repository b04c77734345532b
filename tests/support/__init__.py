"""What the tests share: small networks, slow reference methods, and ways to run the product."""
