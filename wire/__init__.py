"""What both servers share: messages, sign-in, HTTP errors and limits, homes and databases."""
