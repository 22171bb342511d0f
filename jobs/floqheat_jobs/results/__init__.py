"""The result document, and its assembly from the records of the points."""
