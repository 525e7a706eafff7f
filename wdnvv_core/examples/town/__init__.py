"""The demo town, which is synthetic, and the program that makes it."""
