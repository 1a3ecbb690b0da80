"""The question, the answer, their stored form, and the errors."""
