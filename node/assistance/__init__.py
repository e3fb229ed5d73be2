"""Requests for assistance: asking other units for help, and answering them."""
