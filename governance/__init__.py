"""The Django apps that decide. They act by appending events that `administration` defines."""
