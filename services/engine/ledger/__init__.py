"""The books: state, decision and one year's step."""
