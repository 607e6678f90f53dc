"""The experiments behind the lessons, one module a lesson. They draw nothing."""
