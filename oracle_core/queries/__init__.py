"""The queries of `Oracle`, by kind. Each turns ids into vertex numbers and calls the engine."""
