"""`python -m gridrisk`, for when the `gridrisk` script is not on the PATH."""

from gridrisk.flows.cli import main

if __name__ == "__main__":
    main()
